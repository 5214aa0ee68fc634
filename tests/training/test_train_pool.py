from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import torch

from hardapt.errors import HardaptError
from hardapt.signals import CHANNELS, make_windows
from hardapt.signals.synthetic import CLASSES, synthetic_recording
from hardapt.training import Pool, source, train_pool

SMALL = {"options": {"widths": [8, 12]}, "steps": 12, "candidates": 1}


@pytest.fixture(scope="module")
def pool(dataset_of, recordings):
    return train_pool(dataset_of(recordings), options={"widths": [16, 16]}, steps=100, candidates=3)


def test_it_recognises_a_new_wearer(pool):
    windows = make_windows(synthetic_recording(70, 9), pool.spec)
    predicted = pool.network(torch.from_numpy(windows.values)).argmax(1).numpy()
    assert pool.classes == CLASSES
    assert np.mean((predicted == windows.labels)[windows.labels >= 0]) > 0.8


def test_candidates_differ_and_are_chosen_on_wearers_left_out(pool):
    heads = pool.candidates["head.weight"]
    assert len(heads) == 3
    assert not any(torch.allclose(a, b, atol=1e-3) for a, b in combinations(heads, 2))
    assert torch.equal(heads[0], pool.network.head.weight)
    assert pool.training["validation_wearers"]
    assert not set(pool.training["validation_wearers"]) & set(pool.training["wearers"])


@pytest.mark.parametrize("front_end", ["gravity", "raw"])
def test_by_default_a_pool_does_not_pay_for_a_choice_between_heads(dataset_of, recordings, front_end):
    pool = train_pool(dataset_of(recordings), front_end=front_end, options={"widths": [8]}, steps=2)
    assert pool.candidate_count == 1


def test_a_saved_pool_is_the_same_pool(pool, tmp_path):
    pool.save(tmp_path / "pool")
    assert Pool.load(tmp_path / "pool").fingerprint() == pool.fingerprint()


def test_an_interrupted_run_resumes_to_the_same_weights(dataset_of, recordings, tmp_path, monkeypatch):
    monkeypatch.setattr(source, "_CHECKPOINT_SECONDS", 0.0)
    data, checkpoint, seen = dataset_of(recordings), tmp_path / "checkpoint", []

    def interrupt(done, total):
        if done == 7:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train_pool(data, checkpoint=checkpoint, progress=interrupt, **SMALL)
    resumed = train_pool(data, checkpoint=checkpoint, progress=lambda done, _: seen.append(done), **SMALL)
    assert seen == [8, 9, 10, 11, 12]
    assert resumed.fingerprint() == train_pool(data, **SMALL).fingerprint()

    other = train_pool(data, checkpoint=checkpoint, seed=1, **SMALL)
    checkpoint.write_bytes(checkpoint.read_bytes()[:-100])
    assert train_pool(data, checkpoint=checkpoint, seed=1, **SMALL).fingerprint() == other.fingerprint()
    assert other.fingerprint() != resumed.fingerprint()


def test_two_motionless_classes_get_a_front_end_that_keeps_posture(pool, dataset_of, recordings):
    def with_lying(recording):
        lying = (recording.labels == CLASSES.index("running"))[:, None]
        values = np.where(lying, np.float32([9.8, 0, 0, 0, 0, 0]), recording.values)
        return replace(recording, values=values, classes=(*CLASSES[:4], "lying"))

    data = dataset_of(map(with_lying, recordings))
    assert pool.config.front_end == "gravity"
    assert train_pool(data, **SMALL).config.front_end == "raw"
    assert train_pool(data, front_end="gravity", **SMALL).config.front_end == "gravity"


def test_data_without_a_gyroscope_gives_a_model_that_reads_none(dataset_of, recordings):
    data = dataset_of(replace(r, values=r.values[:, :3], channels=CHANNELS[:3]) for r in recordings)
    pool = train_pool(data, **SMALL)
    assert (pool.spec.channels, pool.config.front_end) == (CHANNELS[:3], "gravity")
    assert pool.network(torch.from_numpy(make_windows(recordings[0], pool.spec).values)).isfinite().all()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"classes": ["still"]}, "two or more"),
        ({"classes": ["still", "flying"]}, "flying"),
        ({"steps": 0}, "1 or more"),
        ({"model": "oracle"}, "oracle"),
    ],
)
def test_bad_arguments_are_named(dataset_of, recordings, options, cause):
    with pytest.raises(HardaptError, match=cause):
        train_pool(dataset_of(recordings), **options)
