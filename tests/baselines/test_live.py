import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import terminal_agents
import terminal_gym as tg
from live.conditions import AGVS, CONDITIONS, DISRUPTED, STRADDLE, TINY_INSTANCES, UNLOADING, every_id, realisation_of
from support import EXAMPLES
from terminal_baselines.live import plan_rule, robust
from terminal_baselines.live.replan import replanned
from terminal_gym import testing
from terminal_gym.api.generate import generate_many
from terminal_gym.engine.budget import Budget
from terminal_gym.live.solvers import carry_out, state_under_plan
from terminal_gym.live.state import QUAY
from terminal_gym.model.operations import by_resource

pytestmark = pytest.mark.filterwarnings("ignore:travel. the way back")


@every_id
@pytest.mark.parametrize("solver", ["rule", "rule:nearest", "random", "ppo", "dqn", "ga", "plan+rule"])
def test_a_solver_keeps_the_contract_in_stochastic_environments(env_id, solver):
    testing.check_solver(solver, env_id)


@pytest.mark.slow
@every_id
@settings(max_examples=60)
@given(data=st.data(), conditions=CONDITIONS, seed=st.integers(0, 2**32))
def test_replanning_always_gives_a_valid_schedule(env_id, data, conditions, seed):
    instance = data.draw(TINY_INSTANCES[env_id])
    realisation = realisation_of(env_id, instance, seed, **conditions | {"time_between_breakdowns": 150})
    plan = tg.solve(realisation.planned, "random", seed=seed)
    tg.check(realisation.realised, replanned(realisation, plan, seconds=0.001))


@every_id
def test_replanning_happens_at_intervals_and_at_breakdowns(env_id):
    (realisation,) = generate_many(env_id, "small", [0], DISRUPTED)
    plan = tg.solve(realisation.planned, "rule")
    at_breakdowns, also_often = (replanned(realisation, plan, interval=interval, seconds=0) for interval in (10**6, 50))
    assert at_breakdowns.decisions == 1 + len({breakdown["start"] for breakdown in at_breakdowns.breakdowns}) > 1
    assert also_often.decisions >= also_often.objective // 50


def lifts(result):
    """Return each quay crane's containers, in order."""
    by_crane = by_resource(one for one in result.operations if one.stage == "quay")
    return {crane: [one.job for one in own] for crane, own in by_crane.items()}


@pytest.mark.slow
@every_id
@settings(max_examples=150)
@given(data=st.data(), conditions=CONDITIONS, seed=st.integers(0, 2**32))
def test_plan_and_rule_keeps_the_cranes_to_any_plan_and_gives_a_valid_schedule(env_id, data, conditions, seed):
    realisation = realisation_of(env_id, data.draw(TINY_INSTANCES[env_id]), seed, **conditions)
    plan = tg.solve(realisation.planned, "random", seed=seed)
    result = plan_rule.dispatched(realisation, plan)
    tg.check(realisation.realised, result)
    assert lifts(result) == lifts(plan)


@pytest.mark.slow
@pytest.mark.parametrize(("env_id", "fleet"), [(UNLOADING, "trucks"), (AGVS, "agvs"), (STRADDLE, "carriers")])
@pytest.mark.parametrize("vehicles", [1, 2, 3])
def test_plan_and_rule_never_deadlocks_with_few_vehicles(env_id, fleet, vehicles):
    often_down = DISRUPTED | {"time_between_breakdowns": 300, fleet: vehicles}
    for seed, realisation in enumerate(generate_many(env_id, "medium", range(25), often_down)):
        plan = tg.solve(realisation.planned, "random", seed=seed)
        tg.check(realisation.realised, plan_rule.dispatched(realisation, plan))


@pytest.mark.parametrize("env_id", [UNLOADING, AGVS])
@pytest.mark.parametrize("hidden", ["time", "breakdown"])
@pytest.mark.parametrize("seed", range(3))
def test_plan_and_rule_does_the_same_until_two_futures_differ(env_id, hidden, seed, monkeypatch):
    (realisation,) = generate_many(env_id, "medium", [seed], {"time_between_breakdowns": 3600})
    plan = tg.solve(realisation.planned, "rule")
    first, altered = state_under_plan(realisation, plan), state_under_plan(realisation, plan)
    states = iter([first, altered])
    monkeypatch.setattr(plan_rule, "state_under_plan", lambda *arguments: next(states))
    before = plan_rule.dispatched(realisation, plan)

    starts = first.work["start"][:, QUAY]
    revealed = np.sort(starts)[30]
    if hidden == "time":
        altered.work["actual"][starts >= revealed, QUAY] += 50
    else:  # every machine that has not broken down by then does so at that moment
        altered.hidden["changes_at"] = np.minimum(altered.hidden["changes_at"], revealed)
        altered.sim["next_change"] = altered.hidden["changes_at"].min()
    after = plan_rule.dispatched(realisation, plan)

    past = [[one for one in result.operations if one.end < revealed] for result in (before, after)]
    assert len(past[0]) > 50
    assert past[0] == past[1]
    assert before.operations != after.operations


@pytest.mark.slow
@pytest.mark.parametrize("env_id", [UNLOADING, AGVS])
def test_plan_and_rule_plans_from_the_planned_times_and_beats_the_fixed_plan(env_id):
    (first,) = generate_many(env_id, "medium", [0], {"time_between_breakdowns": 3600})
    plan = tg.solve(first.planned, "search", seed=3)
    assert tg.solve(first, "plan+rule", seed=3).operations == plan_rule.dispatched(first, plan).operations
    fixed, mixed = (
        sum(method(first.with_seed(seed), plan).objective for seed in range(30))
        for method in (carry_out, plan_rule.dispatched)
    )
    assert mixed < 0.9 * fixed


def test_plan_and_rule_is_the_rule_where_the_cranes_lists_are_given():
    (realisation,) = generate_many(STRADDLE, "small", [0], DISRUPTED)
    result = tg.solve(realisation, "plan+rule")
    assert result.operations == tg.solve(realisation, "rule").operations
    assert lifts(result) == lifts(tg.solve(realisation.planned, "search", time_limit=0.05))


def test_a_dispatcher_refuses_plan_and_rule():
    with pytest.raises(tg.InputError, match=r"plan\+rule plans ahead"):
        tg.Dispatcher(tg.example("agv-9-containers"), "plan+rule")


@pytest.mark.parametrize("solver", ["plan+rule", "replan", "hindsight", "p-robust"])
@pytest.mark.parametrize("use_all_time", [False, True])
def test_a_solver_passes_use_all_time_on_to_its_one_search(solver, use_all_time, monkeypatch):
    (realisation,) = generate_many(UNLOADING, "small", [0], {})
    solve, calls = tg.solve, []

    def spy(*arguments, **options):
        calls.append((*arguments[1:], options["use_all_time"]))
        return solve(*arguments, **options)

    monkeypatch.setattr(tg, "solve", spy)
    solve(realisation, solver, 0.02, 7, use_all_time=use_all_time, **({"seconds": 0} if solver == "replan" else {}))
    assert calls == [("search", 0.02, 7, use_all_time)]


def test_p_robust_carries_out_a_plan_made_for_other_realisations():
    (realisation,) = generate_many(UNLOADING, "small", [0], {})
    plan = robust.plan(realisation, None, 0, 0.1, Budget())
    tg.check(realisation.planned, plan)
    assert tg.solve(realisation, "p-robust", effort=0.1).objective == carry_out(realisation, plan).objective


@pytest.mark.slow
@every_id
def test_evaluate_compares_on_the_same_realisations_and_stores_them(env_id, tmp_path, cli):
    options = {"preset": "small", "instances": 3, "settings": DISRUPTED, "time_limit": 0.05, "out": tmp_path}
    evaluation = tg.evaluate(env_id, "rule,search,plan+rule,replan[seconds=0.001]", **options)
    rule, *_, hindsight = evaluation.rows
    assert not evaluation.failures
    assert (hindsight.solver, hindsight.gap_to_best) == ("hindsight", 0)
    assert rule.objective_p95 > rule.objective > hindsight.objective
    assert 0 < rule.seconds_a_decision < rule.seconds
    assert all(name in str(evaluation) for name in ("95th percentile", "to hindsight", "ms a decision"))
    files = sorted(tmp_path.glob("results/*"))
    assert (len(files), len(list(tmp_path.glob("days/*")))) == (15, 3)
    for file in files:
        assert cli("check", tmp_path / tg.Result.read(file).day, file)[0] == 0
    assert tg.evaluate(env_id, "rule,search,plan+rule,replan[seconds=0.001]", **options).rows == evaluation.rows


@pytest.mark.xdist_group("torch")
def test_own_vessels_are_trained_on_and_evaluated_over_many_realisations(own_folder):
    tg.register("Mine/Live-v0", UNLOADING, instances=EXAMPLES / "unloading-trucks-yard.json", noise=0.5)
    brief = {"envs": 8, "rollout_steps": 16, "validation": 4}
    run = terminal_agents.train("Mine/Live-v0", "run", steps=256, settings=brief, progress=False)
    evaluation = tg.evaluate("Mine/Live-v0", [run], instances=4, time_limit=0)
    assert [row.instances for row in evaluation.rows] == [4, 4]
    assert len({result.objective for result in evaluation.results if result.solver == "run"}) > 1
