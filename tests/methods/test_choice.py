"""Choosing the candidate that a wearer starts from."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from hardapt.errors import HardaptError
from hardapt.methods import get_method
from hardapt.methods.machinery.collapse import CHECKS, most_moved
from hardapt.methods.machinery.nuclear import diversity, polar_factor

CHOOSERS = ["mobhar", "sf-adapter"]


@pytest.mark.parametrize("name", CHOOSERS)
@pytest.mark.parametrize(("setting", "gain"), [({"choice": "dig"}, 0), ({}, 1)])
def test_dig_chooses_a_head_that_ignores_its_input_and_the_default_does_not(
    name, setting, gain, small_pool, weak_wearer
):
    """No augmentation can move the outputs of a head whose weights have a `gain` of 0."""
    head = small_pool.network.head.weight.detach()
    for order in ([1, 0], [0, 1]):
        pool = replace(small_pool, candidates={"head.weight": head * torch.tensor(order)[:, None, None]})
        learner = get_method(f"{name}:epochs=1,batch=16,capacity=16,guard=false", **setting).learner(pool)
        assert learner.adapt(weak_wearer).accepted
        assert learner.profile.candidate == order.index(gain)


@pytest.mark.parametrize("name", CHOOSERS)
def test_the_guard_lets_a_better_candidate_relabel_much(name, pool, wearer, windows):
    """Candidate 0 knows no stairs, so the true head takes much of another class from it."""
    bias = pool.network.head.bias.detach()
    mute = bias - 100 * torch.tensor([name.endswith("stairs") for name in pool.classes])
    pool = replace(pool, candidates={"head.bias": torch.stack([mute, bias])})
    learner = get_method(name, epochs=1, capacity=256, drift_limit=0.01).learner(pool)
    before = learner.classify(windows.values)[0]

    assert learner.drift(wearer).worth_adapting
    assert (learner.adapt(wearer).accepted, learner.profile.candidate) == (True, 1)
    sides = (torch.from_numpy(p) for p in (before, learner.classify(windows.values)[0]))
    assert most_moved(*sides, torch.ones(len(before))) > CHECKS[0].limit


@pytest.mark.parametrize("name", CHOOSERS)
def test_an_unknown_choice_is_refused(name):
    with pytest.raises(HardaptError, match="no choice 'luck'; choose from diversity, dig"):
        get_method(name, choice="luck")


def test_diversity_is_highest_for_varied_labels_that_an_augmentation_keeps():
    varied = torch.eye(4).repeat(2, 1) * 3
    two, one = varied[[0, 1] * 4], varied[[0] * 8]
    swapped = varied[[1, 0, 3, 2] * 2]
    pairs = [(varied, varied), (two, two), (one, one), (varied, swapped), (0 * varied, 0 * varied)]
    assert [float(diversity(*pair)) for pair in pairs] == pytest.approx(
        [1, 0.5**0.5, 0.5, 0.5, 0.25], abs=1e-3
    )


@pytest.mark.parametrize("seed", range(5))
def test_diversity_ignores_the_order_of_windows_and_classes_and_mere_confidence(seed):
    random = np.random.default_rng(seed)
    clean, augmented = torch.eye(5)[random.integers(5, size=(2, 40))]
    rows, columns = random.permutation(40), random.permutation(5)
    shuffled = diversity(4 * clean[rows][:, columns], 4 * augmented[rows][:, columns])
    assert float(shuffled) == pytest.approx(float(diversity(clean, augmented)), abs=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_the_polar_factor_gives_the_nuclear_norm_and_its_gradient(seed):
    torch.manual_seed(seed)
    scores = (3 * torch.randn(2, 7, 4)).softmax(2).requires_grad_()
    norms = torch.linalg.matrix_norm(scores, "nuc")
    norms.sum().backward()
    factor = polar_factor(scores.detach())
    assert torch.allclose((factor * scores).sum((1, 2)), norms, atol=5e-3)
    clear = torch.linalg.svdvals(scores.detach())[:, -1] > 0.05
    assert clear.any()
    assert torch.allclose(factor[clear], scores.grad[clear], atol=1e-2)
