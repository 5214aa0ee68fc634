"""SF-Adapter (its section 4): an adapter in a frozen backbone, trained by attraction and dispersion."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import torch
from torch import Tensor

from hardapt.errors import HardaptError
from hardapt.methods.machinery.collapse import GuardedRule
from hardapt.methods.machinery.limits import check_choices
from hardapt.methods.machinery.ops import adam, entropy, nearest, one_hot, unit, write_rows
from hardapt.methods.machinery.program import GraphMethod
from hardapt.methods.machinery.rule import CHOICES, Inputs, Outputs, Rule
from hardapt.methods.machinery.tunable import Tunable, Weights
from hardapt.models.adapters import attach_adapter, check_adapter
from hardapt.models.pool import Pool

SELECTIONS = ("all", "random", "entropy", "combined")
_RAREST = 0.01  # added to each class's share, so that an absent one has a finite weight


@dataclass(frozen=True)
class SfAdapter(GraphMethod):
    """`neighbours` is K of Eq. 6; `dispersion` and `decay` are alpha and beta of Eq. 8.

    `after` names the stages that get an adapter, joined by `+`; empty means the model's first block.
    `adapter`, `hidden` and `mask` are as in `attach_adapter`. `selection` is the strategy of section 4.4.3,
    and `share` is the part of a batch that a random selection keeps.

    Eq. 8 is least when all classes are equally common, which `towards="equal"` keeps. With `"found"` it is
    least at the shares that the model finds before adapting. `choice` starts from the candidate of most
    `diversity`, or of lowest `dig`. `guard` refuses a collapse.
    """

    name: ClassVar[str] = "sf-adapter"
    learning_rate: float = 1e-2
    neighbours: int = 5
    dispersion: float = 1.0
    decay: float = 1.0
    after: str = ""
    adapter: str = "bottleneck"
    hidden: int = 16
    mask: float = 0.0
    selection: str = "all"
    share: float = 0.7
    towards: str = "found"
    choice: str = "diversity"
    guard: bool = True
    later_settings: ClassVar[tuple[str, ...]] = ("towards", "choice", "guard")

    def __post_init__(self) -> None:
        super().__post_init__()
        check_adapter(self.adapter, self.mask)
        check_choices(self, {"towards": ("found", "equal"), "choice": CHOICES})
        if self.selection not in SELECTIONS:
            raise HardaptError(
                f"There is no selection {self.selection!r}; choose from {', '.join(SELECTIONS)}."
            )
        for key, fits, wanted in (
            ("learning_rate", self.learning_rate > 0, "above 0"),
            ("neighbours", 1 <= self.neighbours < self.capacity, "from 1 to below the capacity"),
            ("hidden", 1 <= self.hidden <= 4096, "from 1 to 4096"),
            ("share", 0 < self.share <= 1, "above 0 and at most 1"),
        ):
            if not fits:
                raise HardaptError(f"{key} cannot be {getattr(self, key)}; give a value {wanted}.")

    def rule(self, pool: Pool) -> Rule:
        return _SfAdapterRule(self, pool)


def confident(scores: Tensor, neighbours: Tensor, score_bank: Tensor) -> Tensor:
    """Eq. 10 and 11: marks [B] the windows whose entropy, and whose neighbours' spread, is at most the mean.

    `scores` is [B, K], and `neighbours` [B, N] marks rows of `score_bank` [N, K].
    """
    predicted = (scores >= scores.amax(1, keepdim=True)).float()
    votes, count = predicted @ score_bank.T, neighbours.sum(1, keepdim=True)
    deviations = (votes - (votes * neighbours).sum(1, keepdim=True) / count) * neighbours
    spread = torch.sqrt((deviations * deviations).sum(1) / count[:, 0])
    doubt = entropy(scores)
    return (doubt <= doubt.mean()).float() * (spread <= spread.mean()).float()


class _SfAdapterRule(GuardedRule):
    def __init__(self, method: SfAdapter, pool: Pool) -> None:
        network = pool.candidate()
        adapters = [
            attach_adapter(network, pool.spec, after, method.hidden, method.adapter, method.mask)
            for after in dict.fromkeys(method.after.split("+"))
        ]
        if not pool.candidates.keys() <= network.state_dict().keys():
            raise HardaptError(
                "A parallel adapter cannot copy a stage that candidates change; choose another."
            )
        tunable = Tunable(network, adapters, pool.candidates)
        super().__init__(tunable, method.batch, method.guard, method.choice)
        self.method = method
        # The host shuffles, so the first rows of a batch are a random selection.
        self.kept = max(round(method.share * method.batch), 1)
        if method.selection == "combined":
            self.noise["step"] = (1,)

    def begin(self, inputs: Inputs) -> Outputs:
        """Fills the two memory banks of Eq. 5."""
        scores = inputs["probabilities"] * inputs["valid"][:, None]
        state = {**super().begin(inputs), "feature_bank": unit(inputs["features"]), "score_bank": scores}
        if self.method.towards == "found":
            state["crowding"] = 1 / (scores.shape[1] * (scores.sum(0) / inputs["valid"].sum() + _RAREST))
        return state

    def step(self, inputs: Inputs) -> Outputs:
        """Eq. 9. Dispersion is added and averaged over the batch, as in AaD; Eq. 8's minus is a misprint."""
        method, rows, clock, codes = self.method, inputs["rows"], inputs["clock"], inputs["batch_codes"]
        if method.selection == "random":  # Its size is fixed, so the rest need not be computed at all.
            rows, codes = rows[: self.kept], codes[: self.kept]
        places = one_hot(rows, method.capacity)
        others = (rows[:, None] - rows[None, :]).abs().clamp(max=1)
        strength = method.dispersion * torch.exp(-method.decay * torch.log(1 + 10 * clock[:1] / clock[1:]))
        if method.towards == "found":
            strength = strength * inputs["crowding"]

        def loss(weights: Weights) -> tuple[Tensor, Outputs]:
            logits, features = self.tunable.classify(codes, weights)
            scores = logits.softmax(1)
            with torch.no_grad():
                features = unit(features)
                feature_bank = write_rows(inputs["feature_bank"], places, features)
                score_bank = write_rows(inputs["score_bank"], places, scores)
                similarity = features @ feature_bank.T - 4 * (places + (1 - inputs["valid"]))
                neighbours = nearest(similarity, method.neighbours)
                wanted = neighbours @ score_bank
                doubt = entropy(scores)
                weight = torch.exp(doubt.mean() - doubt)  # Eq. 7
                chosen = self._choose(inputs, scores, neighbours, score_bank)
            scores = scores * chosen[:, None]
            attraction = weight * (scores * wanted).sum(1)
            dispersion = (strength * (others @ scores) * scores).sum(1)
            banks = {"next_feature_bank": feature_bank, "next_score_bank": score_bank}
            return (dispersion - attraction).sum() / chosen.sum().clamp(min=1), banks

        gradient, banks = self.tunable.gradient(loss, inputs["parameters"])
        return {**adam(inputs, gradient, method.learning_rate), **banks}

    def _choose(self, inputs: Inputs, scores: Tensor, neighbours: Tensor, score_bank: Tensor) -> Tensor:
        """Marks the windows that take part in the loss."""
        if self.method.selection in ("all", "random"):
            return torch.ones(len(scores))
        by_entropy = confident(scores, neighbours, score_bank)
        if self.method.selection == "entropy":
            return by_entropy
        heads = (inputs["noise"] < 0.5).float()
        return heads * (torch.arange(len(scores)) < self.kept).float() + (1 - heads) * by_entropy
