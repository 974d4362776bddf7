import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import terminal_agents
import terminal_gym as tg
from live.conditions import CONDITIONS, DISRUPTED, TINY_INSTANCES, UNLOADING, every_id, realisation_of
from support import EXAMPLES
from terminal_baselines.live import robust
from terminal_baselines.live.replan import replanned
from terminal_gym import testing
from terminal_gym.api.generate import generate_many
from terminal_gym.live.solvers import carry_out

pytestmark = pytest.mark.filterwarnings("ignore:travel. the way back")


@every_id
@pytest.mark.parametrize("solver", ["rule", "rule:nearest", "random", "ppo", "dqn", "ga"])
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


def test_p_robust_carries_out_a_plan_made_for_other_realisations():
    (realisation,) = generate_many(UNLOADING, "small", [0], {})
    plan = robust.plan(realisation, None, 0, 0.1)
    tg.check(realisation.planned, plan)
    assert tg.solve(realisation, "p-robust", effort=0.1).objective == carry_out(realisation, plan).objective


@pytest.mark.slow
@every_id
def test_evaluate_compares_on_the_same_realisations_and_stores_them(env_id, tmp_path, cli):
    options = {"preset": "small", "instances": 3, "settings": DISRUPTED, "time_limit": 0.05, "out": tmp_path}
    evaluation = tg.evaluate(env_id, "rule,search,replan[seconds=0.001]", **options)
    rule, *_, hindsight = evaluation.rows
    assert not evaluation.failures
    assert (hindsight.solver, hindsight.gap_to_best) == ("hindsight", 0)
    assert rule.objective_p95 > rule.objective > hindsight.objective
    assert 0 < rule.seconds_a_decision < rule.seconds
    assert all(name in str(evaluation) for name in ("95th percentile", "to hindsight", "ms a decision"))
    files = sorted(tmp_path.glob("results/*"))
    assert (len(files), len(list(tmp_path.glob("days/*")))) == (12, 3)
    for file in files:
        assert cli("check", tmp_path / tg.Result.read(file).day, file)[0] == 0
    assert tg.evaluate(env_id, "rule,search,replan[seconds=0.001]", **options).rows == evaluation.rows


@pytest.mark.xdist_group("torch")
def test_own_vessels_are_trained_on_and_evaluated_over_many_realisations(own_folder):
    tg.register("Mine/Live-v0", UNLOADING, instances=EXAMPLES / "unloading-trucks-yard.json", noise=0.5)
    brief = {"envs": 8, "rollout_steps": 16, "validation": 4}
    run = terminal_agents.train("Mine/Live-v0", "run", steps=256, settings=brief, progress=False)
    evaluation = tg.evaluate("Mine/Live-v0", [run], instances=4, time_limit=0)
    assert [row.instances for row in evaluation.rows] == [4, 4]
    assert len({result.objective for result in evaluation.results if result.solver == "run"}) > 1
