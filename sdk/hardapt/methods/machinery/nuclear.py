"""The nuclear norm of a batch's predictions, which is high when they are sure and varied."""

from __future__ import annotations

import math

import torch
from torch import Tensor

_NEWTON_SCHULZ_ROUNDS = 14
_SHARPNESS = 10  # turns logits into votes; an argmax would let rounding flip one between runtimes


def polar_factor(matrices: Tensor) -> Tensor:
    """U V^T of each matrix [m, n, K] by Newton-Schulz, as no mobile runtime has an SVD.

    It is the gradient of the nuclear norm, and its inner product with the matrix is that norm. Singular
    values below about 1/300 of the Frobenius norm count only in part.
    """
    factor = matrices * torch.rsqrt((matrices * matrices).sum((1, 2), keepdim=True) + 1e-12)
    for _ in range(_NEWTON_SCHULZ_ROUNDS):
        factor = 1.5 * factor - 0.5 * factor @ (factor.transpose(1, 2) @ factor)
    return factor


def diversity(clean: Tensor, augmented: Tensor) -> Tensor:
    """The nuclear norm of the mean votes of logits [n, K] of windows and of their augmented copies; [1].

    It is 1 if all classes are equally common and no augmentation changes a label. DIG rewards only the
    second, so it prefers a model that ignores its input. Votes keep mere confidence out of it.
    """
    votes = ((_SHARPNESS * clean).softmax(1) + (_SHARPNESS * augmented).softmax(1))[None] / 2
    return (votes * polar_factor(votes)).sum().reshape(1) / math.sqrt(clean.numel())
