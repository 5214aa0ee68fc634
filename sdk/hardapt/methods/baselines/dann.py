"""DANN (Ganin et al., JMLR 2016): features from which a discriminator cannot tell source from target."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import ClassVar

import torch
from torch import Tensor, nn
from torch.nn import functional

from hardapt.methods.machinery.eager import EagerMethod, Task, outputs
from hardapt.methods.machinery.limits import check_choices
from hardapt.models.network import Network

_HIDDEN = 500


def by_domain(layers: Callable[[Tensor], Tensor], rows: Tensor, separate: bool) -> Tensor:
    """`layers` of B source rows followed by B target rows: in one pass, or in a `separate` one for each."""
    return torch.cat([layers(part) for part in rows.chunk(2 if separate else 1)])


class Discriminator(nn.Module):
    """CoDATS's domain classifier, behind a gradient reversal of strength 1.

    With `separate`, its batch norm takes each domain by itself.
    """

    def __init__(self, network: Network, task: Task, separate: bool = False) -> None:
        super().__init__()
        self.separate = separate
        width = outputs(network, task.windows[:1])[1].shape[1]
        blocks = [(nn.Linear(n, _HIDDEN), nn.BatchNorm1d(_HIDDEN), nn.ReLU()) for n in (width, _HIDDEN)]
        self.layers = nn.Sequential(*blocks[0], *blocks[1], nn.Linear(_HIDDEN, 1))

    def forward(self, features: Tensor) -> Tensor:
        """Each row's cross-entropy [2 B], for B source rows followed by B target rows."""
        logits = by_domain(self.layers, 2 * features.detach() - features, self.separate)[:, 0]
        domains = (torch.arange(len(logits)) >= len(logits) // 2).float()
        return functional.binary_cross_entropy_with_logits(logits, domains, reduction="none")


@dataclass(frozen=True)
class Dann(EagerMethod):
    """Carries on from the pool's network for `steps`, each on `batch` source and `batch` target windows.

    Batch norm takes `statistics` of both domains together (`joint`) or of each by itself (`separate`).
    `domain_weight` multiplies the discriminator's mean loss.
    """

    name: ClassVar[str] = "dann"
    steps: int = 100
    batch: int = 64
    learning_rate: float = 1e-4
    statistics: str = "joint"
    domain_weight: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choices(self, {"statistics": ("joint", "separate")})

    @property
    def _separate(self) -> bool:
        return self.statistics == "separate"

    def fit(self, network: Network, task: Task) -> Network:
        discriminator = Discriminator(network, task, self._separate)
        optimiser = self._adam(network.train(), discriminator)
        for windows, labels in self._batches(task, [optimiser]):
            features = by_domain(network.forward_features, windows, self._separate)
            loss = functional.cross_entropy(network.head(features[: self.batch]), labels)
            optimiser.zero_grad()
            (loss + self.domain_weight * discriminator(features).mean()).backward()
            optimiser.step()
        return network

    def _adam(self, *modules: nn.Module) -> torch.optim.Adam:
        return torch.optim.Adam(nn.ModuleList(modules).parameters(), self.learning_rate, fused=True)

    def _batches(self, task: Task, optimisers: list[torch.optim.Adam]) -> Iterator[tuple[Tensor, Tensor]]:
        """Source then target windows [2 B, T, C] and the source labels [B]; decays the rates too."""
        for decay in (1 + torch.cos(torch.pi * torch.arange(self.steps) / self.steps)) / 2:
            for optimiser in optimisers:
                optimiser.param_groups[0]["lr"] = self.learning_rate * float(decay)
            source, labels = task.draw_source(self.batch)
            yield torch.cat([source, task.windows[torch.randint(len(task.windows), (self.batch,))]]), labels
