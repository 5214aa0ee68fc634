"""MobHAR's Figure 10: does a label-free score find the candidate that suits a new wearer?"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
import torch
from torch import Tensor

from hardapt.datasets import Dataset, Track
from hardapt.methods.machinery.dig import dig, perturb
from hardapt.methods.machinery.eager import outputs
from hardapt.methods.machinery.ops import information
from hardapt.methods.papers.mobhar_views import Views, attack
from hardapt.models.adapters import attach_adapter
from hardapt.models.network import Network
from hardapt.models.pool import Pool
from hardapt.signals import InputSpec, make_windows
from hardapt.training import train_pool
from hardapt.training.augment import Augmentation
from hardapt.training.examples import make_examples
from hardapt.training.source import train_network
from hardapt_bench.accuracy.split import join, split_track
from hardapt_bench.papers.mobhar_source import BATCH, CLASSES, SPEC, checkpoints, source_key, target_wearers
from hardapt_bench.papers.paper import Outcome, Row
from hardapt_bench.papers.study import Study
from hardapt_bench.papers.wearers import score

SCORES = ("DIG, six views", "DIG, one view", "confidence", "nuclear norm", "information", "agreement")
RANDOM, USUAL, BEST = "random", "no choice", "best"
_SPECIALIST_SHARE = 0.1  # of the general network's steps

Candidates = tuple[Sequence[Network], InputSpec]  # the one that ships with no choice comes first


def label_free_scores(networks: Sequence[Network], windows: Tensor, spec: InputSpec) -> np.ndarray:
    """Each of `SCORES` for each network [scores, networks], on unlabelled `windows`. Higher is better."""
    probabilities = torch.stack([outputs(network, windows)[0] for network in networks])
    rows = []
    for network, own in zip(networks, probabilities, strict=True):
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(0)  # every candidate meets the same views
            batches = windows[torch.randperm(len(windows))].tensor_split(max(len(windows) // BATCH, 1))
            six, one = np.mean([_digs(network, batch, spec) for batch in batches], axis=0)
        spread = torch.linalg.matrix_norm(own, "nuc")
        agreement = (own * probabilities.mean(0)).sum(1).mean()
        rows.append([-six, -one, own.amax(1).mean(), spread, information(own), agreement])
    return np.array([[float(value) for value in row] for row in rows]).T


@torch.no_grad()
def _digs(network: Network, windows: Tensor, spec: InputSpec) -> tuple[float, float]:
    """The mean DIG under the authors' six views, and the DIG that a bundle's `score` gives."""
    maker = Views(spec, len(windows), drastic=True)
    clean, slope = attack(network, windows)
    views = [*maker(windows, slope, torch.rand(maker.draws)), perturb(windows, torch.rand(len(windows)))]
    *six, one = (float(dig(clean, network(view))) for view in views)
    return float(np.mean(six)), one


def _checkpoints(study: Study, source: Dataset) -> Candidates:
    return [pool.network for pool in reversed(checkpoints(study, source))], SPEC


def _specialists(study: Study, sources: list[Dataset]) -> Candidates:
    """A `raw` network for all, and for each placement a copy with an adapter after every block."""
    steps = study.settings["steps"]
    options = {"classes": CLASSES, "front_end": "raw", "candidates": 1, "steps": steps, "seed": study.seed}
    pool: Pool = study.pool(partial(train_pool, sources, **options), "specialists", sources, steps)
    examples, networks = make_examples(sources, pool.spec, CLASSES), [pool.candidate()]
    for group in np.unique(examples.groups):
        network = pool.candidate().requires_grad_(False)
        network.head.requires_grad_(True)
        for block in [name for name in network.stage_names if name.startswith("block")]:
            attach_adapter(network, pool.spec, block)
        run: dict[str, Any] = {"steps": max(int(_SPECIALIST_SHARE * steps), 1), "seed": study.seed}
        with torch.random.fork_rng(devices=[]):
            train_network(network, examples[examples.groups == group], pool.spec, Augmentation(), **run)
        networks.append(network)
    return networks, pool.spec


def _wearer(candidates: Callable[[], Candidates], track: Track) -> dict[str, Any]:
    """Each candidate's true figures on the second halves, and each score's pick from the first halves."""
    networks, spec = candidates()
    split = split_track(track, spec, CLASSES)
    scored, seen = (
        torch.from_numpy(split.windows),
        torch.from_numpy(make_windows(join(split.first), spec).values),
    )
    truth = [score(split.labels, outputs(n, scored)[0].argmax(1).numpy(), len(CLASSES)) for n in networks]
    picks = dict(zip(SCORES, label_free_scores(networks, seen, spec).argmax(axis=1).tolist(), strict=True))
    return {"truth": truth, "picks": {**picks, USUAL: 0, BEST: int(np.argmax([t["f1"] for t in truth]))}}


def _measure(specialists: bool, source_name: str, target_name: str, choice: str, study: Study) -> Outcome:
    source, target = study.dataset(source_name), study.dataset(target_name)
    if specialists:
        sources = [source, study.dataset("dsads", activities=CLASSES)]
        make, key = partial(_specialists, study, sources), (sources, study.settings["steps"])
    else:
        target = target_wearers(target)
        make, key = partial(_checkpoints, study, source), source_key(study, source)
    candidates = cache(make)
    wearers = {
        track.wearer: study.cached(partial(_wearer, candidates, track), "choice", key, target, track.wearer)
        for track in target.tracks[: study.settings["wearers"]]
    }

    def mean(name: str, metric: str) -> float:
        chosen = (w["truth"] if name == RANDOM else [w["truth"][w["picks"][name]]] for w in wearers.values())
        return float(np.mean([[figures[metric] for figures in found] for found in chosen]))

    gap = mean(BEST, "f1") - mean(RANDOM, "f1")
    won = 100 * (mean(choice, "f1") - mean(RANDOM, "f1")) / gap if gap > 0 else 0.0
    return Outcome(
        clean={metric: mean(choice, metric) for metric in ("accuracy", "f1")},
        note=f"wins {won:.0f}% of the {gap:.1f} points of F1 between random and best"
        * (choice not in (RANDOM, BEST)),
        uses_target_labels=choice == BEST,
        detail={"gap_won": won, "wearers": wearers if choice == BEST else {}},
    )


ROWS = [
    Row(
        "10",
        f"{kind} for {name}",
        choice,
        {},
        (source, target, *more),
        partial(_measure, bool(more), source, target, choice),
    )
    for kind, more in (("Checkpoints", ()), ("Specialists", ("dsads",)))
    for name, source, target in (("UCI", "motionsense", "hapt"), ("Motion", "hapt", "motionsense"))
    for choice in (RANDOM, USUAL, *SCORES, BEST)
]
