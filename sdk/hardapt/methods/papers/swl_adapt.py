"""SWL-Adapt (Hu et al., AAAI 2023): DANN in which a meta-learned allocator weighs each window's alignment."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import torch
from torch import Tensor, nn
from torch.func import functional_call
from torch.nn import functional

from hardapt.methods.baselines.dann import Dann, Discriminator, by_domain
from hardapt.methods.machinery.eager import Task, outputs
from hardapt.methods.machinery.limits import check_choices
from hardapt.models.network import Network

#: Which of the classification and domain losses each variant's allocator reads.
_VARIANTS = {"full": [0, 1], "D": [1], "C": [0], "S": [0, 1], "fixed": [0, 1]}
_ADAM_EPSILON = 1e-8


class Allocator(nn.Module):
    """Losses [2 B, 2] to weights [2 B] by Eq. 1, times B: the mean within each domain is 1."""

    def __init__(self, variant: str, hidden: int) -> None:
        super().__init__()
        self.variant = variant
        first = nn.Linear(len(_VARIANTS[variant]), hidden)
        # Losses are never negative, so a unit that started with negative weights would never learn.
        with torch.no_grad():
            for tensor in first.parameters():
                tensor.abs_()
        self.layers = nn.Sequential(first, nn.ReLU(), nn.Linear(hidden, 1), nn.Sigmoid())

    def forward(self, losses: Tensor) -> Tensor:
        if self.variant == "fixed":
            return torch.ones(len(losses))
        source, target = self.layers(losses[:, _VARIANTS[self.variant]]).reshape(2, -1)
        sides = source, torch.ones_like(target) if self.variant == "S" else target
        return torch.cat([side / side.mean().clamp(min=1e-12) for side in sides])


@dataclass(frozen=True)
class SwlAdapt(Dann):
    """`confidence` is rho, and `hidden` the allocator's units.

    `variant` is `full`, or an ablation of Table 2: the allocator reads only the domain loss (`D`), reads only
    the classification loss (`C`), or weighs only the source (`S`). `fixed` makes every weight 1.
    `look_ahead` is a step of plain `descent`, as in Eq. 7, or of `adam`, as in the authors' code.
    """

    name: ClassVar[str] = "swl-adapt"
    learning_rate: float = 1e-3
    confidence: float = 0.7
    hidden: int = 5
    pseudo_label_weight: float = 1.0
    variant: str = "full"
    look_ahead: str = "descent"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choices(self, {"variant": tuple(_VARIANTS), "look_ahead": ("descent", "adam")})

    def fit(self, network: Network, task: Task) -> Network:
        self.fit_and_weigh(network, task)
        return network

    def fit_and_weigh(self, network: Network, task: Task) -> Tensor:
        """Adapt `network` in place. Returns the weight [n] that each of the wearer's windows ends with."""
        discriminator = Discriminator(network, task, self._separate)
        allocator = Allocator(self.variant, self.hidden)
        optimisers = [self._adam(part) for part in (network.stages, network.head, discriminator, allocator)]
        extractor, classifier, adversary, weigher = optimisers
        network.train()
        for windows, labels in self._batches(task, optimisers):
            losses, sure, _ = self._classify(
                network.head(by_domain(network.forward_features, windows, self._separate)), labels
            )
            pseudo = (losses[self.batch :] * sure).sum() / sure.sum().clamp(min=1)
            supervised = losses[: self.batch].mean() + self.pseudo_label_weight * pseudo  # Eq. 2
            _descend(supervised, extractor, classifier)

            features = by_domain(network.forward_features, windows, self._separate)
            losses, sure, guessed = self._classify(network.head(features), labels)
            domain = discriminator(features)
            evidence, domain = torch.stack([losses, domain], 1).detach(), self.domain_weight * domain
            if sure.any() and self.variant != "fixed":
                ahead = self._look_ahead(network, (allocator(evidence) * domain).mean(), extractor)
                # With separate statistics the source windows cannot affect the target's, so they stay out.
                seen = windows[self.batch :] if self._separate else windows
                logits = network.head(functional_call(network.stages, ahead, (seen,)))[-self.batch :]
                meta = functional.cross_entropy(logits[sure], guessed[sure], reduction="sum")  # Eq. 3
                _descend(meta, weigher, keep=True)  # Eq. 8
            _descend((allocator(evidence).detach() * domain).mean(), extractor, adversary)  # Eq. 9, 10
        return _final_weights(network, discriminator, allocator, task.windows)

    def _classify(self, logits: Tensor, labels: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Every cross-entropy [2 B], then which target windows are confident, and their pseudo-labels."""
        confidence, guessed = logits[self.batch :].detach().softmax(1).max(1)
        losses = functional.cross_entropy(logits, torch.cat([labels, guessed]), reduction="none")
        return losses, confidence > self.confidence, guessed

    def _look_ahead(
        self, network: Network, alignment: Tensor, extractor: torch.optim.Adam | None = None
    ) -> dict[str, Tensor]:
        """Eq. 7: the extractor after one step, as a function of the allocator."""
        named = dict(network.stages.named_parameters())
        slopes = torch.autograd.grad(
            alignment, list(named.values()), create_graph=True, materialize_grads=True
        )
        if self.look_ahead == "adam":
            assert extractor is not None
            slopes = tuple(map(partial(_adam_move, extractor), named.values(), slopes))
        ahead = {
            name: named[name] - self.learning_rate * slope for name, slope in zip(named, slopes, strict=True)
        }
        # Copies, so that a pass which is thrown away leaves batch norm's statistics alone.
        return {**ahead, **{name: tensor.clone() for name, tensor in network.stages.named_buffers()}}


def _adam_move(optimiser: torch.optim.Adam, parameter: Tensor, slope: Tensor) -> Tensor:
    """The step, for a rate of 1, that `optimiser` would take on `slope`. It can be differentiated."""
    state, (early, late) = optimiser.state[parameter], optimiser.param_groups[0]["betas"]
    step = float(state["step"]) + 1
    mean = (early * state["exp_avg"] + (1 - early) * slope) / (1 - early**step)
    square = (late * state["exp_avg_sq"] + (1 - late) * slope * slope) / (1 - late**step)
    return mean * torch.rsqrt(square + _ADAM_EPSILON**2)


@torch.no_grad()
def _final_weights(
    network: Network, discriminator: Discriminator, allocator: Allocator, windows: Tensor
) -> Tensor:
    probabilities, features = outputs(network, windows)
    # Both modules take two domains, so the wearer's windows also stand in for the source's.
    domain = discriminator.eval()(features.repeat(2, 1))
    doubt = -probabilities.amax(1).log().repeat(2)
    return allocator(torch.stack([doubt, domain], 1))[len(windows) :]


def _descend(loss: Tensor, *optimisers: torch.optim.Adam, keep: bool = False) -> None:
    for optimiser in optimisers:
        optimiser.zero_grad()
    loss.backward(inputs=[p for o in optimisers for p in o.param_groups[0]["params"]], retain_graph=keep)
    for optimiser in optimisers:
        optimiser.step()
