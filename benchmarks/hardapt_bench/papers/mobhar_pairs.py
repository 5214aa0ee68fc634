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


def _clean(study: Study, pool: Pool, track: Track, method: str) -> dict[str, Any]:
    split = split_track(track, SPEC, CLASSES)
    learner = get_method(method or "mobhar", epochs=study.settings["pair_epochs"]).learner(pool)
    verdict = learner.adapt(join(split.first), seed=study.seed) if method else None
    figures = score(split.labels, learner.classify(split.windows)[0].argmax(axis=1), len(CLASSES))
    return {"clean": figures, "guard": {"accepted": float(verdict is not None and verdict.accepted)}}


def _measure(
    source_name: str, target_name: str, method: str, study: Study, *, tuning: bool, mirror: bool
) -> Outcome:
    """An empty `method` is the network before adaptation. Only the main rows get a clean column."""
    source, settings = study.dataset(source_name), study.settings
    target = target_wearers(study.dataset(target_name), tuning=tuning, mirror=mirror)
    pool = checkpoints(study, source)[-1]
    key = *source_key(study, source), target, method, settings["pair_epochs"]
    protocol = study.cached(partial(_pooled, study, pool, target, method), *key)
    wearers = {
        track.wearer: study.cached(partial(_clean, study, pool, track, method), *key, track.wearer)
        for track in target.tracks[: settings["wearers"] if mirror and not tuning else 0]
    }
    note = (
        f"width {settings['width']} and {settings['layers']} layers (the paper: 72 and 4), trained for "
        f"{settings['pair_steps']} steps; {settings['pair_epochs']} epochs of adaptation; the published "
        f"figures are from the authors' logs; {len(target.wearers)} wearers, {len(wearers)} of them in the "
        f"clean column; {'the target mirrored; ' * mirror}UCI rebuilt from HAPT"
    )
    return Outcome(protocol, mean_figures(wearers)["clean"] if wearers else {}, note, detail=wearers)


#: The source, the target, and the authors' accuracy and F1 before and after.
_PAIRS = {
    "Motion to UCI": ("motionsense", "hapt", (71.7, 54.2), (81.3, 70.7)),
    "UCI to Motion": ("hapt", "motionsense", (72.8, 57.9), (76.5, 63.7)),
}
_TUNED = "mobhar:recipe=tuned"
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
    ablation, unmirrored = (f"{kind} {name.split()[-1]}" for kind in ("Ablation on", "Unmirrored"))

    def row(
        dataset: str,
        label: str,
        method: str,
        published: dict[str, float],
        tuning: bool = False,
        mirror: bool = True,
    ) -> Row:
        measure = partial(_measure, source, target, method, tuning=tuning, mirror=mirror)
        return Row("7, 8", dataset, label, published, DATA, measure)

    return [
        row(name, "unadapted", "", before),
        row(name, "MobHAR", _TUNED, after),
        row(unmirrored, "unadapted", "", {}, mirror=False),
        row(unmirrored, "MobHAR", _TUNED, {}, mirror=False),
        row(ablation, "unadapted", "", {}, tuning=True),
        *(row(ablation, change, f"{_TUNED},{change}", {}, tuning=True) for change in _CHANGES),
    ]


ROWS = [row for name in _PAIRS for row in _rows(name)]
