"""MobHAR: LIMU-BERT and its pre-training, the augmentations, the loss, restore and stopping."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from torch import nn
from torch.optim.optimizer import register_optimizer_step_pre_hook

from hardapt.errors import HardaptError
from hardapt.methods import get_method
from hardapt.methods.machinery.dig import dig
from hardapt.methods.papers.mobhar import keep_second_highest
from hardapt.methods.papers.mobhar_views import NAMES, Views, rank
from hardapt.models.limu_bert import LastOfGru
from hardapt.models.network import ModelConfig
from hardapt.models.pool import Pool
from hardapt.signals import CHANNELS, GRAVITY, InputSpec
from hardapt.training import train_pool
from hardapt.training.augment import Augmentation
from hardapt.training.examples import make_examples
from hardapt.training.pretrained import pretrain, span_masks

TINY = {"width": 16, "heads": 2, "layers": 1, "patch": 4}


def test_the_encoder_has_the_published_size():
    stages = ModelConfig("limu-bert", "raw", {"patch": 1}).build(InputSpec(20, 120, 120, CHANNELS), 4).stages
    assert sum(p.numel() for part in (stages.embedding, stages.encoder) for p in part.parameters()) == 51_552


def test_the_head_is_the_last_step_of_torchs_bidirectional_gru():
    torch.manual_seed(0)
    gru, ours, tokens = (
        nn.GRU(8, 3, bidirectional=True, batch_first=True),
        LastOfGru(8, 3),
        torch.randn(2, 7, 8),
    )
    ours.forward_input.weight, ours.forward_input.bias = gru.weight_ih_l0, gru.bias_ih_l0
    ours.forward_state.weight, ours.forward_state.bias = gru.weight_hh_l0, gru.bias_hh_l0
    ours.backward_input.weight, ours.backward_input.bias = gru.weight_ih_l0_reverse, gru.bias_ih_l0_reverse
    ours.backward_bias.data = gru.bias_hh_l0_reverse.data[None]
    assert torch.allclose(ours(tokens), gru(tokens)[0][:, -1], atol=1e-6)


@pytest.mark.parametrize("length", [1, 20, 120])
def test_masks_cover_15_per_cent_in_spans(length):
    torch.manual_seed(0)
    masks = span_masks(200, length)
    assert masks.sum(1).unique().tolist() == [max(round(0.15 * length), 1)]
    assert length == 1 or (masks[:, 1:] & masks[:, :-1]).sum() > 0.4 * masks.sum()


def test_pre_training_learns_to_fill_in_masked_tokens(known_wearers, small_pool):
    torch.manual_seed(0)
    spec, examples = small_pool.spec, make_examples([known_wearers], small_pool.spec, small_pool.classes)
    network = ModelConfig("limu-bert", "raw", TINY).build(spec, 5)
    errors = pretrain(network, examples, spec, Augmentation(), 60)
    assert np.mean(errors[-5:]) < 0.7 * np.mean(errors[:5])


@pytest.fixture(scope="module")
def train(known_wearers, small_pool):
    sizes = {"spec": small_pool.spec, "options": TINY, "steps": 20, "candidates": 3}
    return lambda **more: train_pool(known_wearers, model="limu-bert", **sizes | more)


@pytest.fixture(scope="module")
def checkpoints(train):
    return train()


def test_candidates_are_whole_checkpoints(checkpoints):
    assert checkpoints.candidates.keys() == dict(checkpoints.network.named_parameters()).keys()
    assert [record["step"] for record in checkpoints.training["candidates"]] == [20, 17, 10]
    assert all(
        torch.equal(p, checkpoints.candidates[n][0]) for n, p in checkpoints.network.named_parameters()
    )
    assert len(checkpoints.candidates["stages.encoder.query.weight"].unique(dim=0)) == 3


def test_checkpoints_come_from_a_constant_rate_and_the_last_from_its_decay(train):
    rates = []
    handle = register_optimizer_step_pre_hook(lambda adam, *_: rates.append(adam.param_groups[0]["lr"]))
    try:
        pool = train(candidates=None)
    finally:
        handle.remove()
    *early, last = sorted(record["step"] for record in pool.training["candidates"])
    assert [rates[step - 1] for step in early] == [max(rates)] * 3
    assert rates[last - 1] < max(rates) / 2


def test_interrupted_training_resumes_with_every_checkpoint(train, checkpoints, tmp_path, monkeypatch):
    def interrupt(done, total):
        if done == 18:
            raise KeyboardInterrupt

    monkeypatch.setattr("hardapt.training.source._CHECKPOINT_SECONDS", -1)
    with pytest.raises(KeyboardInterrupt):
        train(checkpoint=tmp_path / "run", progress=interrupt)
    steps = []
    resumed = train(checkpoint=tmp_path / "run", progress=lambda done, _: steps.append(done))
    assert (steps, resumed.fingerprint()) == ([19, 20], checkpoints.fingerprint())


@pytest.fixture
def views(task):
    maker, windows = Views(task.pool.spec, 16), task.windows[::8][:16]
    slope = torch.randn_like(windows)
    return windows, slope, dict(zip(NAMES, maker(windows, slope, torch.rand(maker.draws)), strict=True))


def test_normalisation_rotation_and_permutation_keep_what_they_should(views):
    windows, _, made = views
    strength = made["normalisation"][..., :3].square().sum(2).mean(1).sqrt()
    assert strength.tolist() == pytest.approx([GRAVITY] * 16, rel=0.01)
    assert torch.equal(made["normalisation"][..., 3:], windows[..., 3:])
    before, after = (x.reshape(-1, 3)[:, :3].double() for x in (windows, made["rotation"]))
    turn = torch.linalg.lstsq(before, after).solution
    assert torch.allclose(turn @ turn.T, torch.eye(3).double(), atol=1e-4)
    assert turn.det() > 0
    assert torch.allclose(made["permutation"].sort(1).values, windows.sort(1).values, atol=1e-5)
    assert not any(torch.allclose(view, windows, atol=1e-3) for view in made.values())


def test_warping_halves_the_speed_and_the_noises_have_their_sizes(views, task):
    windows, slope, made = views
    ramp, maker = torch.arange(32.0)[None, :, None].expand(16, 32, 6), Views(task.pool.spec, 16)
    warped = maker(ramp, slope, torch.rand(maker.draws))[NAMES.index("warping")]
    assert torch.allclose(warped.diff(dim=1), torch.tensor(0.5), atol=1e-4)
    units = torch.tensor([GRAVITY] * 3 + [1.0] * 3)
    assert float(((made["jittering"] - windows) / units).std()) == pytest.approx(0.1, rel=0.05)
    step = (made["adversarial"] - windows) / units
    assert step.abs().max() <= 0.01
    assert (step * slope).min() >= 0


def test_rank_orders_ties_by_place():
    assert rank(torch.tensor([3.0, 1, 3, 0, 1])).tolist() == [3, 1, 4, 0, 2]


def test_the_closest_tenth_under_the_augmentation_of_lowest_dig_is_chosen(task):
    rule, windows = (
        get_method("mobhar:recipe=text,batch=30,capacity=30").rule(task.pool),
        task.windows[::4][:30],
    )
    noisy = [windows + size * torch.randn_like(windows) for size in (3, 2, 0.2, 4, 5, 6)]
    rule.views.view = lambda name, *_: noisy[NAMES.index(name)]
    with torch.no_grad():
        pairs, lowest = rule.select(windows, rule.tunable.unpack(rule.tunable.candidates[0]), None)
        clean, augmented = task.pool.network(windows), task.pool.network(noisy[2])
    rows = (clean - augmented).norm(dim=1).argsort()[:3]
    assert torch.allclose(pairs, torch.cat([windows[rows], noisy[2][rows]]), atol=1e-5)
    assert torch.allclose(lowest, dig(clean, augmented), atol=1e-3)


def one_step(task, **settings):
    rule = get_method("mobhar:recipe=text,batch=32", **settings).rule(task.pool)
    state = dict.fromkeys(("parameters", "shipped"), rule.tunable.candidates[0])
    given = {"batch_windows": task.windows[::4][:32], "noise": torch.rand(rule.noise["step"])}
    with torch.no_grad():
        return (
            rule,
            given,
            rule.step({**state, **rule.begin(state), **given, "clock": torch.tensor([1.0, 60])}),
        )


def test_a_step_lowers_the_loss_of_eq_6(task):
    rule, given, after = one_step(task, restore=0, learning_rate=1e-4, share=1)
    shipped, unpack = rule.tunable.candidates[0], rule.tunable.unpack
    pairs, _ = rule.select(given["batch_windows"], unpack(shipped), given["noise"][: rule.views.draws])

    def loss(parameters):
        real, augmented = rule._logits(pairs, unpack(parameters)).softmax(1).chunk(2)
        return torch.linalg.matrix_norm(real, "nuc") - torch.linalg.matrix_norm(augmented, "nuc")

    assert loss(shipped + after["next_student"]) < loss(shipped)


def test_a_step_of_the_codes_recipe_raises_the_real_windows_nuclear_norm(task):
    rule, given, after = one_step(task, recipe="code", view="normalisation", restore=0, learning_rate=1e-4)
    shipped, windows = rule.tunable.candidates[0], given["batch_windows"]
    faint = windows / torch.tensor([GRAVITY] * 3 + [1.0] * 3)

    def lead(parameters):
        real, augmented = (rule._logits(x, rule.tunable.unpack(parameters)) for x in (windows, faint))
        return torch.linalg.matrix_norm(torch.stack([real, augmented]).softmax(2), "nuc").diff().neg()

    assert lead(shipped + after["next_student"]) > lead(shipped)


def test_the_codes_recipe_never_restores_the_gru_or_the_norms(checkpoints):
    rule = get_method("mobhar:recipe=code").rule(checkpoints)
    spared = {name for name, chances in rule.tunable.unpack(rule.chances).items() if not chances.any()}
    assert spared == {name for name in rule.tunable.layout if ".gru." in name or "norm." in name}


def test_new_pools_get_their_front_ends_recipe_and_old_ones_keep_the_texts(small_pool):
    old, new = Pool.load("builtin-1"), small_pool
    pools = [replace(new, config=replace(new.config, front_end=name)) for name in ("gravity", "raw")]
    defaults = [get_method("mobhar").resolved(pool) for pool in (old, *pools)]
    assert [method.recipe for method in defaults] == ["text", "code", "tuned"]
    assert [method.choice for method in defaults] == ["dig", "diversity", "diversity"]
    assert [get_method("mobhar", share=share).resolved(new).pairs for share in (0.1, 0.5)] == [
        "all",
        "closest",
    ]


@pytest.mark.parametrize("view", ["random", *NAMES])
def test_every_view_can_be_learned_from(view, task):
    assert one_step(task, recipe="code", view=view, stop="dig")[2]["next_first_moment"].abs().max() > 1e-6


def test_each_step_draws_one_of_the_joined_views(task):
    names, windows, drawn = ("warping", "normalisation"), task.windows[::4][:32], []
    rule = get_method("mobhar:batch=32,view=warping+normalisation").rule(task.pool)
    weights = rule.tunable.unpack(rule.tunable.candidates[0])
    for draws in torch.rand(100, rule.views.draws, generator=torch.Generator().manual_seed(0)):
        view = rule.select(windows, weights, draws)[0][32:]
        drawn += [name for name in names if torch.equal(view, rule.views.view(name, windows, None, draws))]
    assert len(drawn) == 100
    assert 35 < drawn.count("warping") < 65


@pytest.mark.parametrize("view", ["rotation+", "rotation+random", "rotation+spinning"])
def test_only_views_can_be_joined(view):
    with pytest.raises(HardaptError, match=r"has no view .* choose from lowest"):
        get_method("mobhar", view=view)


@pytest.mark.parametrize("restore", [0.1, 0.5, 1.0])
def test_that_share_of_the_weights_is_restored_and_the_average_follows(restore, task):
    after = one_step(task, restore=restore)[2]
    learned = after["next_first_moment"] != 0
    assert float((after["next_student"][learned] == 0).float().mean()) == pytest.approx(restore, abs=0.04)
    assert torch.allclose(after["next_teacher"], 0.01 * after["next_student"])


@pytest.mark.parametrize("seed", range(6))
def test_the_epoch_of_second_highest_dig_is_kept(seed):
    epochs, values = seed + 1, torch.randn(seed + 1, 3, generator=torch.Generator().manual_seed(seed))
    state = {
        "parameters": -torch.ones(1),
        "leader": -torch.ones(1),
        "tally": torch.tensor([0, 0, -1e4, -1e4]),
    }
    for step, value in enumerate(values.flatten(), 1):
        state["clock"] = torch.tensor([step, 3.0 * epochs])
        after = keep_second_highest(state, torch.tensor([step / 3]), value[None], epochs)
        state = {name.removeprefix("next_"): tensor for name, tensor in after.items()}
    assert state["parameters"].item() == 1 + values.mean(1).argsort(descending=True)[:2][-1]
