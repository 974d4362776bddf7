"""The compiled network, and the searches around an agent: samples, beams and the hybrid."""

import signal

import numpy as np
import pytest
import torch

import terminal_agents as ta
import terminal_gym as tg
from support import LIVE_IDS, PLANNING_IDS
from terminal_agents.inference.compiled import PART, network_of, scores_and_values
from terminal_agents.inference.packed import Packed, mask_of
from terminal_agents.network import RowNetwork
from terminal_agents.training.experience import tensors
from terminal_gym.api.generate import generate_many
from terminal_gym.registry import find_problem

AGVS = tg.generate("AgvLoading-v0", "medium", 1)


@pytest.fixture
def on_threads():
    def solve(threads, *arguments, **options):
        tg.set_threads(threads)
        return tg.solve(*arguments, **options).operations

    yield solve
    tg.set_threads(None)


@pytest.mark.xdist_group("torch")
@pytest.mark.parametrize("width", [2, 33, 64, 100])
def test_the_kernels_agree_with_torch(width):
    torch.manual_seed(width)
    module, rng = RowNetwork(7, 5, width), np.random.default_rng(width)
    module.value_scale.fill_(0.3)
    counts = np.array([1, 2, 3, 4, 47, 48, 49, PART, 2 * PART + 1])
    packed = Packed(rng.uniform(-1, 1, (counts.sum(), 7)).astype("f"), counts, rng.uniform(-1, 1, (9, 5)).astype("f"))
    scores, values = scores_and_values(network_of({k: v.numpy() for k, v in module.state_dict().items()}), packed)
    expected, expected_values = (one.detach().numpy() for one in module(tensors(packed, torch.device("cpu"))))
    np.testing.assert_allclose(scores[mask_of(counts)], expected[mask_of(counts)], atol=1e-5)
    np.testing.assert_allclose(values, expected_values[:, 0], atol=1e-5)
    assert np.isneginf(scores[~mask_of(counts)]).all()


@pytest.mark.slow
@pytest.mark.parametrize("env_id", PLANNING_IDS)
def test_a_beam_of_one_is_the_greedy_pass_and_a_wider_one_is_no_worse(env_id):
    instance = tg.generate(env_id, "small", 3)
    greedy = tg.solve(instance, "ppo")
    assert tg.solve(instance, "ppo", beam=1).operations == greedy.operations
    assert tg.solve(instance, "ppo", beam=8).objective <= greedy.objective


def test_beams_and_samples_improve_on_the_greedy_pass():
    greedy = tg.solve(AGVS, "ppo").objective
    assert tg.solve(AGVS, "ppo", beam=16).objective < tg.solve(AGVS, "ppo", samples=16).objective < greedy


@pytest.mark.parametrize("options", [{"beam": 12}, {"samples": 12}])
def test_the_threads_do_not_change_a_search(options, on_threads):
    assert on_threads(1, AGVS, "ppo", **options) == on_threads(3, AGVS, "ppo", **options)


def test_threads_that_share_a_large_observation_give_the_same_schedule(on_threads):
    instance, agent = tg.generate("AgvLoading-v0", containers=2 * PART + 20), ta.load("ppo", "AgvLoading-v0")
    assert (
        on_threads(3, instance, "ppo")
        == on_threads(1, instance, "ppo")
        == on_threads(1, instance, tg.Policy(agent.act))
    )


def test_a_beam_that_runs_out_of_time_returns_a_complete_schedule():
    assert tg.solve(AGVS, "ppo", 0.01, beam=2000).objective <= tg.solve(AGVS, "ppo").objective


def test_ctrl_c_ends_a_beam_with_a_complete_schedule():
    tg.solve(AGVS, "ppo", beam=2)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    alarm = signal.signal(signal.SIGVTALRM, lambda *_: signal.raise_signal(signal.SIGINT))
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.1)
        assert tg.solve(AGVS, "ppo", 10**6, use_all_time=True).interrupted
    finally:
        signal.signal(signal.SIGINT, before)
        signal.signal(signal.SIGVTALRM, alarm)


def test_a_beam_too_large_for_the_memory_is_refused_with_its_size():
    with pytest.raises(tg.InputError, match=r"a beam of 1,000,000,000 .*\d GB"):
        tg.solve(AGVS, "ppo", beam=10**9)


def test_beam_and_lookahead_name_each_other():
    with pytest.raises(tg.InputError, match="use lookahead"):
        tg.solve(generate_many(LIVE_IDS[0], "small", [0], {})[0], "ppo", beam=4)
    for solver in ("ppo", "rule"):
        with pytest.raises(tg.InputError, match="a beam"):
            tg.solve(AGVS, solver, lookahead=4)


def test_changed_weights_are_read_again(tmp_path):
    for algo in ("ppo", "dqn"):
        for file in ta.runs.shipped_folder("TerminalGym/AgvLoading-v0", algo).iterdir():
            (tmp_path / file.name).write_bytes(file.read_bytes())
        assert tg.solve(AGVS, tmp_path).operations == tg.solve(AGVS, algo).operations


@pytest.mark.slow
def test_the_hybrid_improves_on_its_agents_beam():
    instance = tg.generate("AgvLoading-v0", "medium", 1, containers=20)
    assert tg.solve(instance, "hybrid").objective <= tg.solve(instance, "ppo", beam=64).objective
    timed = tg.solve(instance, "hybrid", 0.2, use_all_time=True, start="dqn")
    assert timed.progress[0][1] == tg.solve(instance, "dqn").objective > timed.objective
    with pytest.raises(tg.InputError, match='start: unknown solver "nobody"'):
        tg.solve(instance, "hybrid", start="nobody")


@pytest.mark.slow
def test_the_hybrid_scores_a_robust_plan_against_the_best_makespans_that_either_method_found():
    instance = tg.generate("RobustUnloading-v0", "small", 1)
    hybrid, agents = tg.solve(instance, "hybrid", 0.5, use_all_time=True), tg.solve(instance, "ppo")
    assert all(own["best"] <= other["best"] for own, other in zip(hybrid.scenarios, agents.scenarios, strict=True))
    on_equal_terms = find_problem(instance.problem).on_equal_terms(instance, [hybrid, agents])
    assert on_equal_terms[0].objective == hybrid.objective
