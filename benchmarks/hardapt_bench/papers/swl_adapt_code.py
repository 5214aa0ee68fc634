"""SWL-Adapt as its authors' code runs it: filtered signals, training from scratch, and a control."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import torch
from scipy.signal import butter, medfilt, sosfilt
from torch.nn import functional

from hardapt.datasets import Dataset, Track, hapt, labelled_windows
from hardapt.datasets.dataset import translate
from hardapt.methods import get_method
from hardapt.methods.machinery.eager import EagerMethod, Task, outputs
from hardapt.methods.papers.swl_adapt import SwlAdapt
from hardapt.models.network import ModelConfig, Network
from hardapt.models.pool import Pool
from hardapt.signals import CHANNELS, InputSpec, Recording, make_windows
from hardapt_bench.accuracy.day import make_day
from hardapt_bench.accuracy.split import split_track
from hardapt_bench.papers.paper import Outcome, Row
from hardapt_bench.papers.study import Study
from hardapt_bench.papers.wearers import mean_figures, score

SPEC = InputSpec(50, 128, 64, CHANNELS[:3])
CLASSES = hapt.CLASSES[:6]  # the transitions come after these
_SOURCE_WEARERS = 15
_MEDIAN_SAMPLES = 3
_FILTERS = ((3, 20.0, "lowpass"), (4, 0.3, "highpass"))  # Butterworth: order, corner in Hz, kind
_MODEL, _LEARNING_RATE = ModelConfig("codats", "raw"), 1e-3
_ALIKE = f"learning_rate={_LEARNING_RATE},statistics=separate,domain_weight=2"
_SWL = f"swl-adapt:{_ALIKE},hidden=3,pseudo_label_weight=0.001,look_ahead=adam"


def source_wearers(dataset: Dataset) -> Dataset:
    return dataset.select(dataset.wearers[: min(_SOURCE_WEARERS, len(dataset.wearers) // 2)])


def windows_by_middle(track: Track) -> tuple[np.ndarray, np.ndarray]:
    """Windows [n, T, C] and their labels in `hapt.CLASSES`. The middle sample's stands for the commonest."""
    parts = []
    for recording in track.recordings:
        assert recording.labels is not None
        windows = make_windows(recording, SPEC)
        middles = np.searchsorted(recording.time - recording.time[0], (windows.start + windows.end) / 2)
        labels = translate(recording.labels[middles], recording.classes, hapt.CLASSES).astype(np.int64)
        parts.append((windows.values[labels >= 0], labels[labels >= 0]))
    values, labels = (np.concatenate(part) for part in zip(*parts, strict=True))
    return values, labels


def filtered(recording: Recording) -> Recording:
    """A median filter and a causal band-pass, which removes gravity and with it most of the posture."""
    band = np.concatenate([butter(*design, fs=SPEC.rate_hz, output="sos") for design in _FILTERS])
    values = sosfilt(band, medfilt(recording.values[:, :3], (_MEDIAN_SAMPLES, 1)), axis=0)
    return replace(recording, values=values, channels=SPEC.channels)


def _sides(track: Track, column: str, seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Windows to adapt on, and which of them are transitions; then those to score, and their labels."""
    if column == "clean":
        split = split_track(track, SPEC, hapt.CLASSES)
        day = make_day(split.first)
        seen = make_windows(day.stream, SPEC)
        moving = np.array([piece.activity not in CLASSES for piece in day.pieces])
        kept = split.labels < len(CLASSES)
        return (
            seen.values,
            moving[day.piece_at((seen.start + seen.end) / 2)],
            split.windows[kept],
            split.labels[kept],
        )
    values, labels = windows_by_middle(track)
    moving = labels >= len(CLASSES)
    first, second = np.array_split(np.random.default_rng(seed).permutation(np.flatnonzero(~moving)), 2)
    first = np.concatenate([first, np.flatnonzero(moving)])  # every transition is adapted on
    return values[first], moving[first], values[second], labels[second]


def _unadapted(known: Dataset, seed: int, steps: int, batch: int) -> Pool:
    """The same draws, rate and schedule as the methods have, on the source alone."""
    source = labelled_windows(known, SPEC, CLASSES)
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        pool = Pool(_MODEL.build(SPEC, len(CLASSES)), _MODEL, SPEC, CLASSES)
        task = Task(pool, torch.from_numpy(source.values[:0]), source)
        optimiser = torch.optim.Adam(pool.network.parameters(), _LEARNING_RATE, fused=True)
        decay = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, steps)
        for _ in range(steps):
            windows, labels = task.draw_source(batch)
            optimiser.zero_grad()
            functional.cross_entropy(pool.network(windows), labels).backward()
            optimiser.step()
            decay.step()
    pool.network.eval()
    return pool


def _figures(network: Network, windows: np.ndarray, truth: np.ndarray) -> dict[str, float]:
    return score(truth, outputs(network, torch.from_numpy(windows))[0].argmax(1).numpy(), len(CLASSES))


def _run(study: Study, known: Dataset, name: str, track: Track, column: str) -> dict[str, Any]:
    seen, moving, scored, truth = _sides(track, column, study.seed)
    if not name:
        sizes = study.settings["code_steps"], study.settings["code_batch"]
        pool = study.pool(partial(_unadapted, known, study.seed, *sizes), "unadapted", known, sizes)
        return {"figures": _figures(pool.network, scored, truth), "weights": {}}
    method = get_method(name, steps=study.settings["code_steps"], batch=study.settings["code_batch"])
    assert isinstance(method, EagerMethod)
    weights = {}
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(study.seed)
        network = _MODEL.build(SPEC, len(CLASSES))
        task = Task(
            Pool(network, _MODEL, SPEC, CLASSES),
            torch.from_numpy(seen),
            labelled_windows(known, SPEC, CLASSES),
        )
        if isinstance(method, SwlAdapt):
            found = method.fit_and_weigh(network, task).numpy()
            weights = {"transitions": float(found[moving].mean())} if moving.any() else {}
        else:
            method.fit(network, task)
    return {"figures": _figures(network, scored, truth), "weights": weights}


def _measure(name: str, study: Study) -> Outcome:
    """An empty `name` is the network trained without the wearer."""
    raw, settings = study.dataset("hapt", native=True), study.settings
    dataset = replace(
        raw, tracks=[replace(t, recordings=list(map(filtered, t.recordings))) for t in raw.tracks]
    )
    known, results = source_wearers(dataset), {}
    tracks = [track for track in dataset.tracks if track.wearer not in known.wearers][
        : settings["code_wearers"]
    ]
    key = "code", dataset, name, settings["code_steps"], settings["code_batch"]
    for done, track in enumerate(tracks, 1):
        run = partial(_run, study, known, name, track)
        results[track.wearer] = {
            c: study.cached(partial(run, c), *key, track.wearer, c) for c in ("protocol", "clean")
        }
        study.progress(done, len(tracks))
    note = (
        f"filtered, and trained from scratch for {settings['code_steps']} steps at batch "
        f"{settings['code_batch']} (the paper: 1,000 at 128); {len(tracks)} wearers; one seed"
    )
    if weights := [w for result in results.values() for w in result["protocol"]["weights"].values()]:
        note += f"; a transition's mean weight is {np.mean(weights):.2f}, where all windows have 1"
    figures = {wearer: {c: run["figures"] for c, run in result.items()} for wearer, result in results.items()}
    return Outcome(**mean_figures(figures), note=note, detail=results)


ROWS = [
    Row("1", "Filtered", label, published, ("hapt",), partial(_measure, name))
    for label, name, published in (
        ("unadapted", "", {}),
        ("DANN", f"dann:{_ALIKE}", {"accuracy": 75.1, "f1": 73.0}),
        ("weights fixed at 1", f"{_SWL},variant=fixed", {}),
        ("SWL-Adapt", _SWL, {"accuracy": 82.9, "f1": 83.2}),
    )
]
