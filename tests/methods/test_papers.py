"""The tables of MobHAR, SWL-Adapt and TROT run from training to both protocols, on made-up wearers."""

from itertools import product

import numpy as np
import pytest

from hardapt.datasets import Credit, Dataset, Track, dsads, hapt
from hardapt.signals import GRAVITY, Recording
from hardapt_bench.accuracy.cache import Cache
from hardapt_bench.papers import PAPERS, Study, mobhar, swl_adapt_code, trot
from hardapt_bench.papers.mobhar_source import target_wearers


def made_up(name, wearers, classes, *placements):
    """An activity is a frequency and a strength, and lasts 16 s."""
    random, labels = np.random.default_rng(len(name)), np.repeat(np.arange(len(classes), dtype=np.int16), 800)
    time, tracks = np.arange(len(labels)) / 50, []
    wave = (1 + labels) * np.sin(2 * np.pi * (1 + labels) * time)
    for wearer, placement in product(wearers, placements):
        values = wave[:, None] * [0.5, 0.5, 1, 0.2, 0.2, 0.2]
        values += random.normal([0, 0, GRAVITY, 0, 0, 0], 0.05, values.shape)
        tracks.append(
            Track(wearer, placement, [Recording(time, np.float32(values), labels=labels, classes=classes)])
        )
    return Dataset(name, tracks, Credit("Made up", "the tests", "none", ""))


@pytest.fixture
def measure(tmp_path, monkeypatch):
    def run(name, datasets, label, **sizes):
        paper = PAPERS.get(name)
        study = Study(name, {}, {**paper.settings, **paper.quick, **sizes}, Cache(tmp_path))
        monkeypatch.setattr(study, "dataset", lambda name, **_: datasets[name])
        return next(row for row in paper.rows if f"{row.dataset}, {row.method}" == label).measure(study)

    return run


def test_trots_paper_form_is_marked_as_using_target_labels(measure):
    data = {"dsads": made_up("dsads", "24", dsads.CLASSES[:4], "right_arm")}
    outcome = measure("trot", data, "DSADS 2 to 4, TROT")
    assert outcome.uses_target_labels
    assert min(outcome.protocol["accuracy"], outcome.clean["accuracy"]) > 80
    assert not measure("trot", data, "DSADS 2 to 4, unadapted").uses_target_labels


def test_trots_search_climbs_to_the_best_setting_and_tries_none_twice(tmp_path):
    tried = []

    def score(row):
        tried.append(row)
        return -np.abs(trot._GRID[row] - trot._GRID[4321]).sum()

    assert trot.search(score, Study("trot", {}, {"trials": 150}, Cache(tmp_path))) == 4321
    assert len(set(tried)) == 150


def test_mobhars_pairs_and_choices_share_their_checkpoints(measure, tmp_path):
    data = {name: made_up(name, "12", mobhar.CLASSES, "waist") for name in ("hapt", "motionsense")}
    before, after = (measure("mobhar", data, f"Motion to UCI, {row}") for row in ("unadapted", "MobHAR"))
    chosen = [
        measure("mobhar", data, f"Checkpoints for UCI, {row}") for row in ("no choice", "random", "best")
    ]
    assert len(list((tmp_path / "pools").iterdir())) == 11
    assert set(after.protocol) == set(after.clean) == {"accuracy", "f1"}
    assert chosen[0].clean == pytest.approx(before.clean)
    assert [outcome.detail["gap_won"] for outcome in chosen[1:]] == pytest.approx([0, 100])


@pytest.fixture
def choices(measure):
    """Each made-up wearer's F1 with every candidate of a kind of pool, and each score's pick."""

    def run(kind, axes=(1, 1, 1)):
        data = {name: made_up(name, "12", mobhar.CLASSES, "waist") for name in ("hapt", "motionsense")}
        data["dsads"] = made_up("dsads", "12", mobhar.CLASSES, "torso", "right_leg")
        for track in data["hapt"].tracks:
            track.recordings[0].values[:] *= np.tile(axes, 2)
        (wearer,) = measure("mobhar", data, f"{kind} for UCI, best", steps=40).detail["wearers"].values()
        return [figures["f1"] for figures in wearer["truth"]], wearer["picks"]

    return run


def test_a_bundles_choice_finds_a_mounting_for_a_device_that_is_upside_down(choices):
    (upright, _), (turned, picks) = choices("Mountings"), choices("Mountings", (1, -1, -1))
    assert sorted(turned) == pytest.approx(sorted(upright))
    assert turned[picks["diversity"]] >= upright[0] > turned[0] + 20


def test_there_is_a_specialist_for_each_placement_beside_the_general_network(choices):
    specialists, heads = (choices(kind)[0] for kind in ("Specialists", "Raw heads"))
    assert (len(specialists), specialists[0]) == (4, heads[0])


def test_mobhar_can_start_from_the_checkpoint_of_lowest_dig(measure, monkeypatch):
    data = {name: made_up(name, "12", mobhar.CLASSES, "waist") for name in ("hapt", "motionsense")}
    digs = iter([3, 1, -1, 2, 0, 4, 5, 6, 7, 8, 9])
    monkeypatch.setattr("hardapt_bench.papers.mobhar_pairs.mean_dig", lambda *_: next(digs))
    assert "checkpoint 3 of 11" in measure("mobhar", data, "DIG's pick for UCI, MobHAR").note
    assert "checkpoint 11 of 11" in measure("mobhar", data, "Motion to UCI, unadapted").note


def test_mobhar_is_reported_on_other_wearers_than_tuned_it():
    data = made_up("hapt", "123456", mobhar.CLASSES, "waist")
    assert target_wearers(data, tuning=True).wearers == ("3", "6")
    assert target_wearers(data).wearers == ("1", "2", "4", "5")


def test_mobhars_mirror_flips_the_acceleration_alone():
    data = made_up("hapt", "1", mobhar.CLASSES, "waist")
    plain, mirrored = (target_wearers(data, mirror=on).tracks[0].recordings[0].values for on in (False, True))
    assert np.array_equal(plain, data.tracks[0].recordings[0].values)
    assert np.array_equal(mirrored, np.hstack([-plain[:, :3], plain[:, 3:]]))


def test_swl_adapts_filter_does_not_look_ahead():
    recording = made_up("hapt", "1", hapt.CLASSES[:2], "waist").tracks[0].recordings[0]
    whole, start = (swl_adapt_code.filtered(r).values for r in (recording, recording.slice(0, 800)))
    assert np.allclose(whole[:799], start[:799])  # the median reads one sample on


def test_swl_adapts_filtered_rows_weigh_the_transitions(measure):
    data = {"hapt": made_up("hapt", "12", hapt.CLASSES[:7], "waist")}
    assert abs(swl_adapt_code.filtered(data["hapt"].tracks[0].recordings[0]).values.mean(0)).max() < 0.1
    assert (
        "a transition's mean weight is 1.00"
        in measure("swl-adapt", data, "Filtered, weights fixed at 1").note
    )


def test_swl_adapts_unadapted_row_learns_the_source(measure):
    data = {"hapt": made_up("hapt", "12", hapt.CLASSES[:7], "waist")}
    assert measure("swl-adapt", data, "Filtered, unadapted", code_steps=80).protocol["accuracy"] > 80


@pytest.mark.slow
def test_swl_adapts_table(measure):
    data = {"hapt": made_up("hapt", "12", hapt.CLASSES[:7], "waist")}
    outcome = measure("swl-adapt", data, "SBHAR, SWL-Adapt", source_steps=60)
    assert list(outcome.detail) == ["2"]
    assert min(outcome.protocol["accuracy"], outcome.clean["accuracy"]) > 80


@pytest.mark.slow
@pytest.mark.parametrize("inputs", ["1 s, raw", "2.56 s, gravity"])
def test_mobhars_table(measure, inputs):
    data = {name: made_up(name, "12", mobhar.CLASSES, "waist") for name in ("hapt", "motionsense")}
    data["dsads"] = made_up("dsads", "12", mobhar.CLASSES, "torso", "right_leg", "left_leg")
    outcome = measure("mobhar", data, f"UCI, MobHAR ({inputs})", steps=100)
    assert "trained on motionsense and dsads" in outcome.note
    assert min(outcome.protocol["accuracy"], outcome.clean["accuracy"]) > 60
