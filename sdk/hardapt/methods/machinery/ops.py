"""Building blocks from operators that all four runtimes have: no sorting, indexing or integers."""

from __future__ import annotations

import math
from collections.abc import Mapping

import torch
from torch import Tensor

from hardapt.signals import CHANNELS, InputSpec


def one_hot(indices: Tensor, count: int) -> Tensor:
    """Float indices [n] to [n, count]; -1 gives a row of zeros."""
    return torch.relu(1 - (indices[:, None] - torch.arange(count, dtype=torch.float32)).abs())


def unit(vectors: Tensor) -> Tensor:
    """Rows scaled to length 1; a zero row stays zero."""
    return vectors * torch.rsqrt((vectors * vectors).sum(-1, keepdim=True) + 1e-6)


def squared_distances(rows: Tensor, others: Tensor) -> Tensor:
    """Between each of `rows` [n, d] and each of `others` [m, d]; [n, m]."""
    if len(rows) == 1:  # live, where each pass over `others` counts
        return (others - rows).square().sum(1)[None]
    rows, others = rows - rows[:1], others - rows[:1]  # far from zero, the sum below would lose its digits
    return (rows * rows).sum(1, keepdim=True) + (others * others).sum(1) - rows @ (2 * others).T


def ramp(values: Tensor, low: float, high: float) -> Tensor:
    """0 at `low`, 1 at `high`, linear between and flat beyond: a threshold that rounding cannot flip."""
    return ((values - low) / (high - low)).clamp(0, 1)


def shares(amounts: Tensor) -> Tensor:
    """Rows of amounts [n, K] scaled to a sum of 1; a zero row stays zero."""
    return amounts / (amounts.sum(-1, keepdim=True) + 1e-6)


def forces(spec: InputSpec) -> Tensor:
    """Marks [C] the channels that hold acceleration."""
    return torch.tensor([float(name.endswith(CHANNELS[:3])) for name in spec.channels])


def vigour(windows: Tensor, spec: InputSpec) -> Tensor:
    """The standard deviation [n] of the acceleration in each of `windows` [n, T, C], in m/s²."""
    motion = windows - windows.mean(1, keepdim=True)
    return torch.sqrt(((motion * motion).mean(1) * forces(spec)).sum(1) + 1e-4)


def entropy(probabilities: Tensor) -> Tensor:
    """[n, K] to [n], in nats."""
    return -(probabilities * torch.log(probabilities + 1e-6)).sum(-1)


def nearest(similarity: Tensor, count: int) -> Tensor:
    """Marks each row's `count` largest values with 1, for values within -10..10. Ties are all marked."""
    left = similarity
    for _ in range(count - 1):
        left = left - 100 * (left >= left.amax(-1, keepdim=True)).float()
    return (similarity >= left.amax(-1, keepdim=True)).float()


def median(values: Tensor) -> Tensor:
    """The lower median [d] of each column of [n, d]: the least value that half the column does not exceed."""
    not_above = (values[None, :, :] <= values[:, None, :]).float().sum(1)
    return -torch.where(not_above >= len(values) / 2, -values, -values.amax(0, keepdim=True)).amax(0)


def write_rows(bank: Tensor, places: Tensor, rows: Tensor) -> Tensor:
    """`bank` [N, d] with `rows` [B, d] written at the one-hot `places` [B, N]; repeats are averaged."""
    hits = places.sum(0)[:, None]
    return bank * (1 - hits.clamp(max=1)) + (places.T @ rows) / hits.clamp(min=1)


def adam_start(parameters: Tensor) -> dict[str, Tensor]:
    # Computed from the input, because some converters drop an output that is a constant.
    zeros = torch.relu(-parameters.abs())
    return {"first_moment": zeros, "second_moment": zeros * zeros}


def adam(state: Mapping[str, Tensor], gradient: Tensor, rate: float | Tensor) -> dict[str, Tensor]:
    """One Adam update of `parameters`, `first_moment` and `second_moment`, at step `clock[0]`.

    Epsilon is 1e-5, not 1e-8: below that a gradient is rounding noise, which differs between runtimes.
    """
    first = 0.9 * state["first_moment"] + 0.1 * gradient
    second = 0.999 * state["second_moment"] + 0.001 * gradient * gradient
    step = state["clock"][:1]
    size = rate / (1 - torch.exp(step * math.log(0.9)))
    spread = torch.sqrt(second / (1 - torch.exp(step * math.log(0.999)))) + 1e-5
    parameters = state["parameters"] - size * first / spread
    return {"next_parameters": parameters, "next_first_moment": first, "next_second_moment": second}
