"""MobHAR (its Algorithm 1): every weight adapts on pairs of real and augmented windows."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import torch
from torch import Tensor, nn

from hardapt.methods.machinery.collapse import GuardedRule
from hardapt.methods.machinery.dig import dig
from hardapt.methods.machinery.limits import check_choices, check_limits
from hardapt.methods.machinery.nuclear import polar_factor
from hardapt.methods.machinery.ops import adam, one_hot
from hardapt.methods.machinery.program import GraphMethod
from hardapt.methods.machinery.rule import CHOICES, Inputs, Outputs, Rule
from hardapt.methods.machinery.tunable import Tunable, Weights
from hardapt.methods.papers.mobhar_views import NAMES, Views, attack, rank
from hardapt.models.limu_bert import LastOfGru
from hardapt.models.pool import Pool

_NO_EPOCH_YET = -1e4  # below any mean DIG, which is at least -2
_UNRESTORED = (LastOfGru, nn.LayerNorm, nn.BatchNorm1d, nn.BatchNorm2d, nn.GroupNorm)

#: Where the paper's text and the authors' code differ. docs/papers/mobhar.md has the ablation.
RECIPES = {
    "text": {
        "norm": "lower",
        "views": "mild",
        "view": "lowest",
        "pairs": "closest",
        "restored": "all",
        "stop": "dig",
        "choice": "dig",
    },
    "code": {
        "norm": "raise",
        "views": "drastic",
        "view": "random",
        "pairs": "all",
        "restored": "most",
        "stop": "last",
        "choice": "diversity",  # the code's DIG does worse than chance
    },
}
# Raising the nuclear norm splits the largest class, `still`. Two things hold that back: restoring every
# weight, and a view that leaves stillness as it is, so that its term cancels the real windows'.
RECIPES["tuned"] = RECIPES["code"] | {"view": "permutation+normalisation", "restored": "all"}
_CHOICES = {
    "recipe": ("", *RECIPES),
    **{key: ("", text, RECIPES["code"][key]) for key, text in RECIPES["text"].items()},
    "view": ("", "lowest", "random", *NAMES),
    "choice": ("", *CHOICES),
}


@dataclass(frozen=True)
class MobHar(GraphMethod):
    """`share` of each batch's pairs is learned from; `restore` is p of Eq. 7.

    The weights that are kept are a moving average of the trained ones, which moves by 1 - `smoothing` a step.

    A `recipe` fills in those of the next seven settings that are empty. `norm` is what the loss does to the
    real windows' nuclear norm. `views` are as in `Views`. `view` is that of lowest DIG, a random one, or
    names joined by "+", of which each step draws one. `pairs` are the closest `share`, or all.
    `restored="most"` spares the GRU and the norm layers. `stop` keeps the epoch of second-highest DIG, or
    the last. `choice` starts from the candidate of lowest DIG, or of most `diversity`.
    `guard` refuses a collapse.
    """

    name: ClassVar[str] = "mobhar"
    learning_rate: float = 1e-3
    share: float = 0.1
    restore: float = 0.1
    smoothing: float = 0.99
    recipe: str = ""
    norm: str = ""
    views: str = ""
    view: str = ""
    pairs: str = ""
    restored: str = ""
    stop: str = ""
    choice: str = ""
    guard: bool = True
    later_settings: ClassVar[tuple[str, ...]] = (*_CHOICES, "guard")

    def __post_init__(self) -> None:
        super().__post_init__()
        check_limits(self)
        joined = set(self.view.split("+")) <= set(NAMES)
        check_choices(self, _CHOICES | ({"view": (self.view,)} if joined else {}))

    def resolved(self, pool: Pool) -> MobHar:
        """With nothing left empty. A pool of the first release keeps the text's recipe, which it had then.

        On `raw` input `code` can collapse, as a tilt can split `still`; on `gravity` it is the safer one.
        """
        suited = "tuned" if pool.config.front_end == "raw" else "code"
        recipe = self.recipe or (suited if pool.method else "text")
        usual = RECIPES[recipe] | ({"pairs": "closest"} if self.share != MobHar.share else {})
        return self.with_settings(
            {key: getattr(self, key) or usual[key] for key in usual} | {"recipe": recipe}
        )

    def rule(self, pool: Pool) -> Rule:
        return _MobHarRule(self.resolved(pool), pool)


def keep_second_highest(state: Inputs, weights: Tensor, value: Tensor, epochs: int) -> Outputs:
    """Section 3.2.3: `parameters` become the `weights` that ended the epoch of second-highest mean DIG.

    The highest is dropped as an outlier. `tally` holds the epoch's steps and sum of DIG so far, then the
    highest and second-highest means; `leader` holds the weights of the highest.
    """
    done, total, highest, second = state["tally"].split(1)
    done, total = done + 1, total + value
    ends, mean = (done * epochs >= state["clock"][1:]).float(), total / done
    leads = ends * (mean > highest).float()
    follows = (ends - leads) * (mean > second).float()
    stays = 1 - leads - follows
    places = [leads * mean + (1 - leads) * highest, leads * highest + follows * mean + stays * second]
    displaced = state["leader"] if epochs > 1 else weights
    return {
        "next_parameters": leads * displaced + follows * weights + stays * state["parameters"],
        "next_leader": leads * weights + (1 - leads) * state["leader"],
        "next_tally": torch.cat([(1 - ends) * done, (1 - ends) * total, *places]),
    }


class _MobHarRule(GuardedRule):
    def __init__(self, method: MobHar, pool: Pool) -> None:
        tunable = Tunable(pool.candidate(), ["stages.", "head."], pool.candidates)
        super().__init__(tunable, method.batch, method.guard, method.choice)
        self.method, self.views = method, Views(pool.spec, method.batch, method.views == "drastic")
        self.pairs = method.batch if method.pairs == "all" else math.ceil(method.share * method.batch)
        self.noise["step"] = (self.views.draws + tunable.candidates.shape[1],)
        kinds = _UNRESTORED if method.restored == "most" else ()
        spared = tuple(
            f"{name}." for name, part in tunable.network.named_modules() if isinstance(part, kinds)
        )
        #: Each weight's chance [P] of being restored.
        self.chances = torch.cat(
            [
                torch.full([math.prod(shape)], 0.0 if name.startswith(spared) else method.restore)
                for name, shape in tunable.layout.items()
            ]
        )

    def begin(self, inputs: Inputs) -> Outputs:
        """The trained weights and their average are kept as offsets from `shipped`, which Eq. 7 zeroes."""
        moments, offset = super().begin(inputs), inputs["parameters"] - inputs["shipped"]
        zeros = moments["first_moment"]
        # Each output is an expression of its own, because converters merge outputs that are the same.
        state = {**moments, "student": offset, "teacher": offset + zeros}
        if self.method.stop == "dig":
            state["leader"] = inputs["parameters"] + zeros
            state["tally"] = zeros[:1] + torch.tensor([0, 0, _NO_EPOCH_YET, _NO_EPOCH_YET])
        return state

    def step(self, inputs: Inputs) -> Outputs:
        method, shipped = self.method, inputs["shipped"]
        draws, restoring = inputs["noise"].split([self.views.draws, len(shipped)])
        parameters = shipped + inputs["student"]
        pairs, value = self.select(inputs["batch_windows"], self.tunable.unpack(parameters), draws)
        codes = self.tunable.encode(pairs)
        signs = torch.tensor([1.0, -1.0] if method.norm == "lower" else [-1.0, 1.0]).reshape(2, 1, 1)

        def loss(weights: Weights) -> tuple[Tensor, Tensor]:
            """Eq. 6, or its negative."""
            logits = self.tunable.classify(codes, weights)[0]
            scores = logits.softmax(1).reshape(2, self.pairs, -1)
            return (scores * (signs * polar_factor(scores.detach()))).sum() / self.pairs, logits.detach()

        gradient, logits = self.tunable.gradient(loss, parameters)
        moments = {name: inputs[name] for name in ("first_moment", "second_moment", "clock")}
        state = adam({**moments, "parameters": inputs["student"]}, gradient, method.learning_rate)
        student = state["next_parameters"] * (restoring >= self.chances).float()  # Eq. 7
        teacher = method.smoothing * inputs["teacher"] + (1 - method.smoothing) * student
        if method.stop == "last":
            stopping = {"next_parameters": shipped + teacher}
        else:
            value = dig(*logits.split(self.pairs)) if value is None else value
            stopping = keep_second_highest(inputs, shipped + teacher, value, method.epochs)
        return {**state, **stopping, "next_student": student, "next_teacher": teacher}

    def select(self, windows: Tensor, weights: Weights, draws: Tensor) -> tuple[Tensor, Tensor | None]:
        """Section 3.2.1: the pairs to learn from as [2 pairs, T, C], the real windows first.

        Also their view's DIG [1], unless nothing had to be chosen: that saves most of a step's work.
        """
        count, logits_of = len(windows), partial(self._logits, weights=weights)
        views = self._offered(windows, logits_of, draws)
        if len(views) == self.pairs == count:
            return torch.cat([windows, views]), None
        clean, logits = logits_of(windows), logits_of(views).reshape(len(views) // count, -1)
        values = torch.cat([dig(clean, view.reshape(count, -1)) for view in logits.split(1)])
        winner = torch.relu(1 - rank(values))[None]
        gaps = (winner @ logits).reshape(count, -1) - clean
        chosen = one_hot(rank((gaps * gaps).sum(1)), self.pairs).T
        sides = [
            chosen @ side.reshape(count, -1) for side in (windows, winner @ views.reshape(len(logits), -1))
        ]
        return torch.cat(sides).reshape(-1, *windows.shape[1:]), (winner * values).sum(1)

    def _offered(self, windows: Tensor, logits_of: Callable[[Tensor], Tensor], draws: Tensor) -> Tensor:
        """The views [B or 6 B, T, C] that compete."""
        view = self.method.view
        names = NAMES if view in ("lowest", "random") else view.split("+")
        slope = attack(logits_of, windows)[1] if "adversarial" in names else None
        views = torch.cat([self.views.view(name, windows, slope, draws) for name in names])
        if view == "lowest" or len(names) == 1:
            return views
        # The last draws otherwise only jitter the last sample.
        winner = torch.relu(1 - rank(draws[-len(names) :]))[None]
        return (winner @ views.reshape(len(names), -1)).reshape(windows.shape)

    def _logits(self, windows: Tensor, weights: Weights) -> Tensor:
        return self.tunable.classify(self.tunable.encode(windows), weights)[0]
