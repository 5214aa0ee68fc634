"""MobHAR's source models: LIMU-BERT on randomly turned seconds, trained as the authors' code trains it."""

from __future__ import annotations

import copy
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from hardapt.datasets import Dataset
from hardapt.models.network import ModelConfig
from hardapt.models.pool import Pool
from hardapt.signals import CHANNELS, InputSpec
from hardapt.training.augment import Augmentation
from hardapt.training.examples import Examples, make_examples
from hardapt.training.pretrained import pretrain
from hardapt_bench.papers.study import Study

CLASSES = ("still", "walking", "upstairs", "downstairs")
SPEC = InputSpec(20, 20, 20, CHANNELS)
CHECKPOINTS, BATCH = 11, 64
_LEARNING_RATE = 1e-3
_STRETCH = 0.2
_OTHER_SIGN = np.array([-1, -1, -1, 1, 1, 1], np.float32)
_TUNING_WEARERS = slice(2, None, 3)
_PRETRAINING_SHARE = 0.05  # of the labelled steps, on batches twice their size


@dataclass(frozen=True)
class AnyOrientation(Augmentation):
    """The paper's augmentation, in training and in testing: a random crop, uniformly turned."""

    def __call__(self, values: Tensor, lengths: Tensor, spec: InputSpec) -> Tensor:
        windows = super().__call__(values, lengths, spec)
        turns, triangle = torch.linalg.qr(torch.randn(len(windows), 3, 3))
        turns = turns * triangle.diagonal(dim1=1, dim2=2).sign()[:, None]
        turns = turns * turns.det()[:, None, None]
        return (windows.reshape(len(windows), -1, 3) @ turns).reshape(windows.shape)


def turning(speed: float = 0.0) -> AnyOrientation:
    return AnyOrientation(speed=speed, gain=0, rotation=0, noise=0)


def draw(examples: Examples, rows: Tensor, speed: float = 0.0) -> Tensor:
    """Fresh windows [n, T, C] of the `rows` [n] of `examples`. Uses torch's generator."""
    values, lengths = (
        torch.from_numpy(column[rows.numpy()]) for column in (examples.values, examples.lengths)
    )
    return turning(speed)(values, lengths, SPEC)


def target_wearers(dataset: Dataset, *, tuning: bool = False, mirror: bool = True) -> Dataset:
    """The third of a dataset's wearers that chose the `tuned` recipe, or else the others.

    The authors leave MotionSense's acceleration in iOS's sign, the opposite of UCI's, which mirrors the
    wearer. The sources are trained in every orientation, so to `mirror` the target does the same.
    """
    third = dataset.wearers[_TUNING_WEARERS]
    dataset = dataset.select([wearer for wearer in dataset.wearers if (wearer in third) == tuning])
    if not mirror:
        return dataset
    tracks = [
        replace(track, recordings=[replace(r, values=r.values * _OTHER_SIGN) for r in track.recordings])
        for track in dataset.tracks
    ]
    return replace(dataset, tracks=tracks)


def source_key(study: Study, source: Dataset) -> tuple[Any, ...]:
    return source, *(study.settings[key] for key in ("pair_steps", "width", "layers"))


def checkpoints(study: Study, source: Dataset) -> list[Pool]:
    """The network after each eleventh of its training, at a constant rate. Each is cached, to resume from."""
    examples = make_examples([source], SPEC, CLASSES)
    pools: list[Pool] = []
    for stage in range(CHECKPOINTS):
        train = partial(_train_on, study, examples, pools[-1] if pools else None, stage)
        pools.append(study.pool(train, *source_key(study, source), stage))
        study.progress(stage + 1, CHECKPOINTS)
    return pools


def _train_on(study: Study, examples: Examples, previous: Pool | None, stage: int) -> Pool:
    """One stage. Windows are drawn uniformly, so the classes keep their own shares."""
    settings, labels = study.settings, torch.from_numpy(examples.labels)
    config = ModelConfig("limu-bert", "raw", {key: settings[key] for key in ("width", "layers")})
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(study.seed * CHECKPOINTS + stage)
        if previous is None:
            network = config.build(SPEC, len(CLASSES))
            pretrain(
                network, examples, SPEC, turning(_STRETCH), int(_PRETRAINING_SHARE * settings["pair_steps"])
            )
        else:
            network = copy.deepcopy(previous.network)
        optimiser = torch.optim.Adam(
            network.train().requires_grad_(True).parameters(), _LEARNING_RATE, fused=True
        )
        rows = torch.randint(len(labels), (-(-settings["pair_steps"] // CHECKPOINTS) * BATCH,))
        for part in rows.split(32 * BATCH):  # drawing many batches at once is faster
            for windows, truth in zip(
                draw(examples, part, _STRETCH).split(BATCH), labels[part].split(BATCH), strict=True
            ):
                optimiser.zero_grad()
                functional.cross_entropy(network(windows), truth).backward()
                optimiser.step()
    return Pool(network.eval(), config, SPEC, CLASSES)
