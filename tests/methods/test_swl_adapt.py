"""SWL-Adapt: the allocator, its ablations, and the meta-gradient of the paper's Appendix 2."""

import pytest
import torch
from torch.func import functional_call
from torch.nn import functional

from hardapt.errors import HardaptError
from hardapt.methods import get_method
from hardapt.methods.baselines.dann import Discriminator, by_domain
from hardapt.methods.papers import swl_adapt
from hardapt.methods.papers.swl_adapt import Allocator


@pytest.fixture
def losses():
    torch.manual_seed(0)
    return 3 * torch.rand(16, 2)


@pytest.mark.parametrize("variant", ["full", "D", "C", "S"])
def test_weights_are_positive_with_mean_1_in_each_domain(variant, losses):
    weights = Allocator(variant, 5)(losses).detach().reshape(2, 8)
    assert weights.min() > 0
    assert weights.mean(1).tolist() == pytest.approx([1, 1])
    assert (weights.std(1) > 0).tolist() == [True, variant != "S"]


@pytest.mark.parametrize(
    ("variant", "reads"), [("full", [True, True]), ("C", [True, False]), ("D", [False, True])]
)
def test_an_ablation_ignores_one_loss(variant, reads, losses):
    Allocator(variant, 5)(losses.requires_grad_())[0].backward()
    assert losses.grad.any(0).tolist() == reads


def test_a_window_gains_weight_if_aligning_it_helps_the_target(task):
    """Eq. 11: the slope for window j is beta (s . g_j) / 2b, with g_j taken before the gradient reversal."""
    method, network = get_method("swl-adapt:learning_rate=1e-6"), task.pool.candidate().requires_grad_(True)
    discriminator = Discriminator(network, task).double()
    windows, guessed = task.windows[::20][:6].double(), torch.tensor([0, 1, 2])
    stages = network.double().stages

    def flat(loss):
        return torch.cat(
            [g.flatten() for g in torch.autograd.grad(loss, stages.parameters(), retain_graph=True)]
        )

    weights, domain = torch.ones(6, dtype=torch.float64, requires_grad=True), discriminator(stages(windows))
    ahead = method._look_ahead(network, (weights * domain).mean())
    meta = functional.cross_entropy(network.head(functional_call(stages, ahead, (windows[3:],))), guessed)
    (slopes,) = torch.autograd.grad(meta, weights, retain_graph=True)
    s = flat(functional.cross_entropy(network(windows[3:]), guessed))
    expected = torch.stack([1e-6 * s @ -flat(loss) / 6 for loss in domain])
    assert torch.allclose(slopes, expected, rtol=1e-2, atol=1e-3 * float(expected.abs().max()))


@pytest.mark.parametrize(("confidence", "learns"), [(0.0, True), (1.0, False)])
def test_the_allocator_learns_only_from_confident_windows(confidence, learns, task, monkeypatch):
    allocator = Allocator("full", 5)
    before = allocator.layers[0].weight.detach().clone()
    monkeypatch.setattr(swl_adapt, "Allocator", lambda *_: allocator)
    method = get_method("swl-adapt:steps=3,batch=16", confidence=confidence)
    method.fit(task.pool.candidate().requires_grad_(True), task)
    assert bool((allocator.layers[0].weight - before).abs().max() > 5e-4) == learns


def test_the_adam_look_ahead_is_the_step_that_adam_takes():
    torch.manual_seed(0)
    parameter = torch.nn.Parameter(torch.randn(5))
    optimiser = torch.optim.Adam([parameter], 0.1)
    for slope in torch.randn(4, 5):
        expected = optimiser.state and parameter.detach() - 0.1 * swl_adapt._adam_move(
            optimiser, parameter, slope
        )
        parameter.grad = slope
        optimiser.step()
    assert torch.allclose(parameter, expected, atol=1e-6)


@pytest.mark.parametrize("separate", [False, True])
def test_separate_statistics_keep_the_source_out_of_the_wearers_domain_loss(separate, task):
    network = task.pool.candidate()
    discriminator = Discriminator(network, task, separate)
    batches = (torch.cat([gain * task.windows[:8], task.windows[8:16]]) for gain in (1, 3))
    one, other = (discriminator(by_domain(network.train().forward_features, b, separate)) for b in batches)
    assert torch.equal(one[8:], other[8:]) == separate


@pytest.mark.parametrize(("variant", "varies"), [("full", True), ("fixed", False)])
def test_the_control_weighs_every_window_alike(variant, varies, task):
    method = get_method("swl-adapt:steps=3,batch=16,look_ahead=adam,statistics=separate", variant=variant)
    weights = method.fit_and_weigh(task.pool.candidate().requires_grad_(True), task)
    assert (weights.shape, float(weights.mean())) == ((len(task.windows),), pytest.approx(1, abs=1e-4))
    assert bool(weights.std() > 0) == varies


def test_an_unknown_variant_is_named():
    with pytest.raises(HardaptError, match="choose from full, D, C, S"):
        get_method("swl-adapt:variant=X")
