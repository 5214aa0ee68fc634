"""The pools whose candidates Figure 10 chooses between. In each, candidate 0 is what ships with no choice."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import torch
from scipy.spatial.transform import Rotation

from hardapt.datasets import Dataset
from hardapt.models.adapters import attach_adapter
from hardapt.models.network import Network
from hardapt.models.pool import Pool
from hardapt.training import train_pool
from hardapt.training.augment import Augmentation
from hardapt.training.examples import make_examples
from hardapt.training.source import train_network
from hardapt_bench.papers.mobhar_source import CLASSES, checkpoints
from hardapt_bench.papers.study import Study

_CANDIDATES = 4
_SPECIALIST_SHARE = 0.1  # of the general network's steps
_FIRST_LAYER = "stages.block1.0.weight"


def trained(study: Study, sources: Sequence[Dataset], model: str, front_end: str) -> Pool:
    """What `hardapt train --candidates 4` gives: checkpoints of `limu-bert`, and otherwise heads."""
    options: dict[str, Any] = {"model": model, "front_end": front_end, "steps": study.settings["steps"]}
    run: dict[str, Any] = {"classes": CLASSES, "candidates": _CANDIDATES, "seed": study.seed}
    return study.pool(partial(train_pool, sources, **options, **run), "trained", sources, options)


def all_checkpoints(study: Study, sources: Sequence[Dataset]) -> Pool:
    """The authors' pool, from one source at a constant rate."""
    return last_first(checkpoints(study, *sources))


def last_first(pools: Sequence[Pool]) -> Pool:
    """One pool of these checkpoints, in which the last is candidate 0."""
    return _holding(pools[-1], [pool.network for pool in reversed(pools)])


def specialists(study: Study, sources: Sequence[Dataset]) -> Pool:
    """A `raw` network for all; then for each placement its own adapters, batch statistics and head."""
    pool, steps = trained(study, sources, "cnn", "raw"), study.settings["steps"]
    general = pool.candidate().requires_grad_(False)
    general.head.requires_grad_(True)
    for block in [name for name in general.stage_names if name.startswith("block")]:
        attach_adapter(general, pool.spec, block)
    pool, examples = replace(pool, network=general), make_examples(sources, pool.spec, CLASSES)
    run: dict[str, Any] = {"steps": max(int(_SPECIALIST_SHARE * steps), 1), "seed": study.seed}
    networks = [general]
    for group in np.unique(examples.groups):
        networks.append(pool.candidate())
        with torch.random.fork_rng(devices=[]):
            train_network(networks[-1], examples[examples.groups == group], pool.spec, Augmentation(), **run)
    return _holding(pool, networks)


def mountings(study: Study, sources: Sequence[Dataset]) -> Pool:
    """A `raw` network, for a device in each of the 24 positions that quarter turns can reach."""
    pool = trained(study, sources, "cnn", "raw")
    turns = sorted(Rotation.create_group("O").as_matrix().round(), key=np.trace, reverse=True)
    weight = pool.network.state_dict()[_FIRST_LAYER]
    sensors = weight.unflatten(1, (-1, 3))  # [filters, sensors, axes, taps]
    turned = torch.einsum("nab,fsbt->nfsat", torch.tensor(np.array(turns), dtype=torch.float32), sensors)
    return replace(pool, candidates={_FIRST_LAYER: turned.flatten(2, 3)})


def _holding(pool: Pool, networks: Sequence[Network]) -> Pool:
    states = [network.state_dict() for network in networks]
    tensors = {name: torch.stack([state[name] for state in states]) for name in states[0]}
    return replace(pool, network=networks[0], candidates=tensors)
