"""MobHAR's Figures 7 and 8, from one source dataset to one target, and the ablation of its recipe."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import torch

from hardapt.datasets import Dataset, Track
from hardapt.methods import get_method
from hardapt.methods.machinery.program import GraphMethod
from hardapt.methods.papers.mobhar import RECIPES
from hardapt.models.pool import Pool
from hardapt.training.examples import make_examples
from hardapt_bench.accuracy.split import join, split_track
from hardapt_bench.papers.mobhar_candidates import last_first
from hardapt_bench.papers.mobhar_choice import mean_dig
from hardapt_bench.papers.mobhar_source import (
    BATCH,
    CLASSES,
    SPEC,
    checkpoints,
    draw,
    source_key,
    target_wearers,
)
from hardapt_bench.papers.paper import Outcome, Row
from hardapt_bench.papers.study import Study
from hardapt_bench.papers.wearers import mean_figures, score

DATA = ("hapt", "motionsense")
BATCHES = 24  # in an epoch of the authors' runs from Motion to UCI
_SCORED = 4096  # windows, drawn afresh
#: The kinds of row. All but `_BY_DIG` start from the last checkpoint.
_MAIN, _BY_DIG, _UNMIRRORED, _ABLATION = "", "DIG's pick for", "Unmirrored", "Ablation on"


def _pooled(study: Study, pool: Pool, target: Dataset, method: str) -> dict[str, float]:
    """The authors' protocol: one model passes through all wearers, whose windows are drawn anew each epoch.

    A host keeps its windows as they are, so this loop calls the rule's `begin` and `step` itself.
    """
    examples, epochs = make_examples([target], SPEC, CLASSES), study.settings["pair_epochs"]
    chosen = get_method(method or "mobhar", epochs=epochs)
    assert isinstance(chosen, GraphMethod)
    rule = chosen.rule(pool)
    state = dict.fromkeys(("parameters", "shipped"), rule.tunable.candidates[0])
    with torch.random.fork_rng(devices=[]), torch.no_grad():
        torch.manual_seed(study.seed)
        scored = torch.randperm(len(examples))[torch.arange(_SCORED) % len(examples)]
        windows = draw(examples, scored)
        wearers = torch.from_numpy(np.unique(examples.wearers, return_inverse=True)[1])
        state |= rule.begin(state)
        batches = min(BATCHES, len(examples) // BATCH)
        for epoch in range(epochs if method else 0):
            rows = torch.randperm(len(examples))[: batches * BATCH]
            rows = rows[wearers[rows].argsort(stable=True)]
            for done, batch in enumerate(draw(examples, rows).split(BATCH), epoch * batches + 1):
                given = {"batch_windows": batch, "clock": torch.tensor([done, float(epochs * batches)])}
                after = rule.step({**state, **given, "noise": torch.rand(rule.noise["step"])})
                state |= {name.removeprefix("next_"): tensor for name, tensor in after.items()}
            study.progress(epoch + 1, epochs)
        predicted = rule.predict({**state, "windows": windows})["probabilities"].argmax(1).numpy()
    return score(examples.labels[scored.numpy()], predicted, len(CLASSES))


def _lowest_dig(study: Study, pools: list[Pool], target: Dataset) -> dict[str, int]:
    """The checkpoint that the authors would start from, by an epoch of the target's unlabelled windows."""
    examples = make_examples([target], SPEC, CLASSES)
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(study.seed)
        windows = draw(examples, torch.randperm(len(examples))[: BATCHES * BATCH])
    return {"checkpoint": int(np.argmin([mean_dig(pool.network, windows, SPEC) for pool in pools]))}


def _clean(study: Study, pool: Pool, track: Track, method: str) -> dict[str, Any]:
    """As a bundle runs: it chooses among the `pool`'s candidates, adapts, and has the guard."""
    split = split_track(track, SPEC, CLASSES)
    learner = get_method(method or "mobhar", epochs=study.settings["pair_epochs"]).learner(pool)
    verdict = learner.adapt(join(split.first), seed=study.seed) if method else None
    figures = score(split.labels, learner.classify(split.windows)[0].argmax(axis=1), len(CLASSES))
    return {"clean": figures, "guard": {"accepted": float(verdict is not None and verdict.accepted)}}


def _measure(source_name: str, target_name: str, method: str, kind: str, study: Study) -> Outcome:
    """An empty `method` is the network before adaptation. Only the main `kind` of row has a clean column."""
    source, settings, mirror = study.dataset(source_name), study.settings, kind != _UNMIRRORED
    target = target_wearers(study.dataset(target_name), tuning=kind == _ABLATION, mirror=mirror)
    pools, data = checkpoints(study, source), (*source_key(study, source), target)
    start = len(pools) - 1
    if kind == _BY_DIG:
        start = study.cached(partial(_lowest_dig, study, pools, target), "lowest DIG", data)["checkpoint"]
    pool, key = pools[start], (*data, start, method, settings["pair_epochs"])
    protocol = study.cached(partial(_pooled, study, pool, target, method), *key)
    whole = last_first(pools)
    wearers = {
        track.wearer: study.cached(partial(_clean, study, whole, track, method), "clean", *key, track.wearer)
        for track in target.tracks[: settings["wearers"] if kind == _MAIN else 0]
    }
    note = (
        f"width {settings['width']} and {settings['layers']} layers (the paper: 72 and 4), trained for "
        f"{settings['pair_steps']} steps; checkpoint {start + 1} of {len(pools)}; {settings['pair_epochs']} "
        f"epochs of adaptation; the published figures are from the authors' logs; {len(target.wearers)} "
        f"wearers, {len(wearers)} of them in the clean column, which chooses its own checkpoint; "
        f"{'the target mirrored; ' * mirror}UCI rebuilt from HAPT"
    )
    return Outcome(protocol, mean_figures(wearers)["clean"] if wearers else {}, note, detail=wearers)


#: The source, the target, and the authors' accuracy and F1 before and after.
_PAIRS = {
    "Motion to UCI": ("motionsense", "hapt", (71.7, 54.2), (81.3, 70.7)),
    "UCI to Motion": ("hapt", "motionsense", (72.8, 57.9), (76.5, 63.7)),
}
TUNED = "mobhar:recipe=tuned"
#: Each recipe, then each setting and each of the two views alone. One candidate needs no `choice`.
_CHANGES = dict.fromkeys(
    [
        *(f"recipe={name}" for name in RECIPES),
        *(
            f"{key}={value}"
            for recipe in RECIPES.values()
            for key, value in recipe.items()
            if key != "choice" and value != RECIPES["tuned"][key]
        ),
        *(f"view={name}" for name in RECIPES["tuned"]["view"].split("+")),
    ]
)


def _rows(name: str) -> list[Row]:
    source, target, *logged = _PAIRS[name]
    before, after = ({"accuracy": accuracy, "f1": f1} for accuracy, f1 in logged)

    def row(kind: str, label: str, method: str) -> Row:
        dataset = name if kind == _MAIN else f"{kind} {name.split()[-1]}"
        published = (after if method else before) if kind in (_MAIN, _BY_DIG) else {}
        return Row("7, 8", dataset, label, published, DATA, partial(_measure, source, target, method, kind))

    return [
        *(
            row(kind, label, method)
            for kind in (_MAIN, _BY_DIG, _UNMIRRORED)
            for label, method in (("unadapted", ""), ("MobHAR", TUNED))
        ),
        row(_ABLATION, "unadapted", ""),
        *(row(_ABLATION, change, f"{TUNED},{change}") for change in _CHANGES),
    ]


ROWS = [row for name in _PAIRS for row in _rows(name)]
