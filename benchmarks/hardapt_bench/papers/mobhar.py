"""MobHAR's Table 3, with the whole target dataset left out of training, and the rows of its figures."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import torch

from hardapt.datasets import Dataset, Track, labelled_windows
from hardapt.methods import get_method
from hardapt.models.network import ModelConfig
from hardapt.models.pool import Pool
from hardapt.signals.timeline import gap_limit
from hardapt.training import train_pool
from hardapt.training.examples import hold_out, make_examples
from hardapt.training.pretrained import train_checkpoints
from hardapt_bench.accuracy.pieces import join, pieces, stretches
from hardapt_bench.accuracy.split import split_track
from hardapt_bench.papers import mobhar_choice, mobhar_pairs
from hardapt_bench.papers.mobhar_source import CHECKPOINTS, CLASSES, SPEC, turning
from hardapt_bench.papers.paper import Outcome, Paper, Row
from hardapt_bench.papers.study import Study
from hardapt_bench.papers.wearers import mean_figures, score

DATA = ("hapt", "motionsense", "dsads")
_METHOD = f"{mobhar_pairs.TUNED},guard=false"
#: The paper's input, and the one that `hardapt train --model limu-bert` uses.
_PAPERS, _OURS = "1 s, raw", "2.56 s, gravity"


def _sources(study: Study, target: str) -> list[Dataset]:
    sets = [study.dataset(name) for name in ("hapt", "motionsense") if name != target]
    body = study.dataset("dsads", activities=CLASSES)
    return [*sets, body.select(placements=("torso", "right_leg", "left_leg"))]


def _train(study: Study, sources: list[Dataset], inputs: str) -> Pool:
    run = {"steps": study.settings["steps"], "seed": study.seed, "progress": study.progress}
    if inputs == _OURS:
        return train_pool(sources, classes=CLASSES, model="limu-bert", candidates=CHECKPOINTS, **run)
    config, examples = ModelConfig("limu-bert", "raw"), make_examples(sources, SPEC, CLASSES)
    held, augment = hold_out(examples, study.seed), turning()
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(study.seed)
        about = config.build(SPEC, len(CLASSES)), config, SPEC, CLASSES
        return train_checkpoints(*about, examples[~held], examples[held], augment, CHECKPOINTS, **run)


def _wearer(study: Study, pool: Pool, dataset: Dataset, track: Track, adapts: bool) -> dict[str, Any]:
    limit = gap_limit(pool.spec.rate_hz)
    whole = [
        part for name, motion in stretches(track) if name in CLASSES for part in pieces(name, motion, limit)
    ]
    seen = labelled_windows(replace(dataset, tracks=[track]), pool.spec, CLASSES)
    split = split_track(track, pool.spec, CLASSES)
    learner, figures = get_method(_METHOD, epochs=study.settings["epochs"]).learner(pool), {}
    for column, parts, windows, labels in (
        ("protocol", whole, seen.values, seen.labels),
        ("clean", split.first, split.windows, split.labels),
    ):
        learner.reset()
        if adapts:
            learner.adapt(join(parts), seed=study.seed)
        figures[column] = score(labels, np.argmax(learner.classify(windows)[0], axis=1), len(CLASSES))
    return figures


def _measure(target: str, inputs: str, adapts: bool, study: Study) -> Outcome:
    sources, dataset, settings = _sources(study, target), study.dataset(target), study.settings
    key = sources, inputs, settings["steps"]
    pool = study.pool(partial(_train, study, sources, inputs), *key)
    tracks, results = dataset.tracks[: settings["wearers"]], {}
    for done, track in enumerate(tracks, 1):
        compute = partial(_wearer, study, pool, dataset, track, adapts)
        results[track.wearer] = study.cached(
            compute, *key, dataset, track.wearer, adapts * _METHOD, adapts * settings["epochs"]
        )
        study.progress(done, len(tracks))
    note = (
        f"trained on {' and '.join(source.name for source in sources)} for {settings['steps']} steps; "
        f"{settings['epochs']} epochs of adaptation (the paper: 30); {len(tracks)} wearers; one seed"
    )
    return Outcome(
        **mean_figures(results), note=note + "; UCI rebuilt from HAPT" * (target == "hapt"), detail=results
    )


def _rows(dataset: str, target: str, accuracy: float, f1: float) -> list[Row]:
    return [
        Row(
            "3",
            dataset,
            f"{'MobHAR' if adapts else 'unadapted'} ({inputs})",
            {"accuracy": accuracy, "f1": f1} if adapts and inputs == _PAPERS else {},
            DATA,
            partial(_measure, target, inputs, adapts),
        )
        for inputs in (_PAPERS, _OURS)
        for adapts in (False, True)
    ]


PAPER = Paper(
    "MobHAR",
    "it is scored on the windows that it adapted on: one model for all wearers in Figures 7 and 8, and one "
    "for each in Table 3.",
    "it adapts on the first halves of the stretches as one stream, and is scored on the second halves.",
    [
        *mobhar_pairs.ROWS,
        *mobhar_choice.ROWS,
        *_rows("UCI", "hapt", 96.5, 94.2),
        *_rows("Motion", "motionsense", 81.2, 71.0),
        Row("3", "HHAR", "MobHAR", {"accuracy": 85.4, "f1": 79.5}),
        Row("3", "Shoaib", "MobHAR", {"accuracy": 78.2, "f1": 73.5}),
    ],
    settings={
        "steps": 1000,
        "epochs": 2,
        "wearers": 10,
        "pair_steps": 16_000,
        "pair_epochs": 30,
        "width": 72,
        "layers": 4,
    },
    quick={
        "steps": 20,
        "epochs": 1,
        "wearers": 1,
        "pair_steps": 11,
        "pair_epochs": 1,
        "width": 16,
        "layers": 1,
    },
)
