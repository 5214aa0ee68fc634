"""SWL-Adapt's Tables 1 and 2 on SBHAR (HAPT): wearers 1 to 15 train, and each later one is new."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import torch

from hardapt.datasets import Dataset, LabelledWindows, Track, hapt, labelled_windows
from hardapt.methods import get_method
from hardapt.methods.machinery.eager import EagerLearner
from hardapt.models.network import ModelConfig
from hardapt.models.pool import Pool
from hardapt.signals import make_windows
from hardapt.training.augment import Augmentation
from hardapt.training.examples import make_examples
from hardapt.training.source import train_network
from hardapt_bench.accuracy.split import join, split_track
from hardapt_bench.papers.paper import Outcome, Paper, Row
from hardapt_bench.papers.study import Study
from hardapt_bench.papers.swl_adapt_code import CLASSES, ROWS, SPEC, source_wearers, windows_by_middle
from hardapt_bench.papers.wearers import mean_figures, score

# The authors' settings for this dataset.
_SWL = "swl-adapt:hidden=3,pseudo_label_weight=0.001"


def _train(study: Study, source: Dataset) -> Pool:
    config, examples = ModelConfig("codats", "raw"), make_examples([source], SPEC, CLASSES)
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(study.seed)
        network = config.build(SPEC, len(CLASSES))
        sizes = {"steps": study.settings["source_steps"], "seed": study.seed, "progress": study.progress}
        plain = Augmentation(speed=0, gain=0, rotation=0)
        train_network(network, examples, SPEC, plain, learning_rate=1e-3, **sizes)
    return Pool(network, config, SPEC, CLASSES)


def _halves(track: Track, column: str, seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Windows to adapt on, with transitions; then those of the six activities to score, and their labels."""
    if column == "clean":
        split = split_track(track, SPEC, hapt.CLASSES)
        seen, scored, truth = make_windows(join(split.first), SPEC).values, split.windows, split.labels
    else:
        values, labels = windows_by_middle(track)
        first, second = np.array_split(np.random.default_rng(seed).permutation(len(labels)), 2)
        seen, scored, truth = values[first], values[second], labels[second]
    return seen, scored[truth < len(CLASSES)], truth[truth < len(CLASSES)]


def _run(
    study: Study, pool: Pool, source: LabelledWindows, name: str, track: Track, column: str
) -> dict[str, Any]:
    seen, scored, truth = _halves(track, column, study.seed)
    sizes = {key: study.settings[key] for key in ("steps", "batch")}
    learner = get_method(name or "dann", **sizes).learner(pool, source)
    assert isinstance(learner, EagerLearner)
    if name:
        learner.adapt_windows(seen, study.seed)
    return score(truth, learner.classify(scored)[0].argmax(axis=1), len(CLASSES))


def _measure(name: str, ablation: bool, study: Study) -> Outcome:
    """An empty `name` is the network before adaptation."""
    dataset, settings = study.dataset("hapt", native=True), study.settings
    known = source_wearers(dataset)
    pool = study.pool(partial(_train, study, known), known, settings["source_steps"])
    source, results = labelled_windows(known, SPEC, CLASSES), {}
    tracks = [track for track in dataset.tracks if track.wearer not in known.wearers]
    tracks = tracks[: settings["ablation_wearers" if ablation else "wearers"]]
    columns = ("protocol",) if ablation else ("protocol", "clean")
    key = dataset, name, settings["source_steps"], settings["steps"], settings["batch"]
    for done, track in enumerate(tracks, 1):
        run = partial(_run, study, pool, source, name, track)
        results[track.wearer] = {c: study.cached(partial(run, c), *key, track.wearer, c) for c in columns}
        study.progress(done, len(tracks))
    note = (
        f"{settings['source_steps']} steps on the source alone, then {settings['steps']} joint steps at "
        f"batch {settings['batch']} (the paper: 1,000 joint at 128); {len(tracks)} wearers; one seed"
    )
    return Outcome(**mean_figures(results), note=note, detail=results)


def _row(table: str, label: str, name: str, *published: float) -> Row:
    figures = dict(zip(("accuracy", "f1"), published, strict=False))
    return Row(table, "SBHAR", label, figures, ("hapt",), partial(_measure, name, table == "2"))


PAPER = Paper(
    "SWL-Adapt",
    "a new wearer's overlapping windows are split at random, half to adapt on and half to score.",
    "it adapts on the first halves of the stretches as one stream, and is scored on the second halves.",
    [
        _row("1", "unadapted", ""),
        _row("1", "DANN", "dann", 75.1, 73.0),
        _row("1", "SWL-Adapt", _SWL, 82.9, 83.2),
        _row("2", "unadapted", ""),
        _row("2", "Base (DANN)", "dann", 75.1, 73.0),
        _row("2", "SWL-D", f"{_SWL},variant=D", 82.2, 82.2),
        _row("2", "SWL-C", f"{_SWL},variant=C", 82.3, 82.4),
        _row("2", "SWL-S", f"{_SWL},variant=S", 82.1, 82.2),
        _row("2", "SWL-Adapt", _SWL, 82.9, 83.2),
        *ROWS,
        Row("1", "OPPORTUNITY", "SWL-Adapt", {"accuracy": 66.6, "f1": 58.9}),
        Row("1", "RealWorld", "SWL-Adapt", {"accuracy": 75.3, "f1": 74.1}),
    ],
    settings={"source_steps": 300, "steps": 20, "batch": 32, "wearers": 15, "ablation_wearers": 4}
    | {"code_steps": 1000, "code_batch": 64, "code_wearers": 6},
    quick={"source_steps": 10, "steps": 2, "batch": 8, "wearers": 1, "ablation_wearers": 1}
    | {"code_steps": 2, "code_batch": 8, "code_wearers": 1},
)
