import numpy as np
import pytest
from hypothesis import given, settings

import terminal_gym as tg
from problems.unloading.strategies import unloadings
from support import EXAMPLES, changed, example
from terminal_baselines.unloading import chromosome, ga, plans, rules, sequential
from terminal_gym.engine.budget import Budget
from terminal_gym.engine.states import loaded_state
from terminal_gym.evaluation.statistics import comparable
from terminal_gym.problems.unloading.problem import PROBLEM


@pytest.mark.parametrize("solver", ["cp", "milp"])
@pytest.mark.parametrize(("name", "optimum"), [("unloading-trucks", 819), ("unloading-trucks-yard", 707)])
def test_the_exact_solvers_prove_the_examples(name, optimum, solver):
    result = tg.solve(EXAMPLES / f"{name}.json", solver)
    assert (result.objective, result.status) == (optimum, "optimal")


@pytest.mark.slow
@settings(max_examples=60)
@given(unloadings(7, 14, 4) | unloadings(5, 8, 3, scenarios=True))
def test_the_heuristics_are_valid_on_odd_instances(instance):
    for solver in (*(f"rule:{name}" for name in rules.RULES), "sequential"):
        tg.check(instance, tg.solve(instance, solver))
    tg.check(instance, tg.solve(instance, "ga", population=6, generations=4))


@pytest.mark.parametrize("env_id", ["QuayTruck-v0", "QuayTruckYard-v0"])
def test_the_gas_first_chromosome_is_the_rules_plan(env_id):
    for seed in range(5):
        instance = tg.generate(env_id, "medium", seed)
        state, plan = loaded_state(PROBLEM.dynamics, instance), rules.s_load_plan(instance)
        decoder = chromosome.new_decoder(instance, directed=not instance.yard_fleet)
        makespan = plans.simulate(state, plan, 0)
        chromosome.decode(decoder, state, chromosome.encode(decoder, state, plan))
        assert plans.simulate(state, decoder.plan, 0) == makespan


@pytest.mark.parametrize(("env_id", "size"), [("QuayTruck-v0", "10x15x2x4"), ("QuayTruckYard-v0", "10x15x2x4x5")])
def test_the_ga_improves_on_its_start(env_id, size):
    instances = [tg.generate(env_id, size, seed) for seed in range(4)]
    starts, ends = (
        np.array([tg.solve(one, solver).objective for one in instances]) for solver in ("rule:s-load", "ga")
    )
    assert (ends <= starts).all()
    assert (ends < starts).any()


@pytest.mark.parametrize(
    ("env_id", "size", "released"),
    [
        ("QuayTruck-v0", "small", [867, 835]),
        ("QuayTruckYard-v0", "medium", [2370, 2300]),
        ("RobustUnloading-v0", "small", [507, 2959]),
    ],
)
def test_the_weak_reading_keeps_its_objectives(env_id, size, released):
    instances = [tg.generate(env_id, size, seed) for seed in range(2)]
    assert [tg.solve(one, "ga", seed=1, reading="weak").objective for one in instances] == released


@pytest.mark.slow
def test_the_strong_reading_beats_the_weak_one():
    instances = [tg.generate("QuayTruckYard-v0", "30x30x2x5x5", seed) for seed in range(8)]
    strong, weak = (
        sum(tg.solve(one, "ga", reading=reading).objective for one in instances) for reading in ("strong", "weak")
    )
    assert strong < weak


def test_the_robust_search_starts_from_the_scenarios_plans():
    # Without a generation, both readings find the same best makespans, and differ only in these starts.
    instances = [tg.generate("RobustUnloading-v0", "30x30x2x5x5", seed) for seed in range(3)]
    strong, weak = (
        sum(tg.solve(one, "ga", generations=0, reading=reading).objective for one in instances)
        for reading in ("strong", "weak")
    )
    assert strong < weak


@pytest.mark.parametrize("env_id", ["QuayTruck-v0", "QuayTruckYard-v0", "RobustUnloading-v0", "QuayCraneWindows-v0"])
def test_the_ga_gives_the_same_schedule_on_any_number_of_threads(env_id):
    instance, results = tg.generate(env_id, "medium", 0), []
    try:
        for threads in (1, 3):
            tg.set_threads(threads)
            results.append(tg.solve(instance, "ga", generations=5))
    finally:
        tg.set_threads(None)
    assert results[0].operations == results[1].operations
    assert results[0].objective == results[1].objective


@pytest.mark.parametrize("solve", [ga.solve, sequential.solve])
@pytest.mark.parametrize(
    ("env_id", "size", "mode"),
    [("QuayTruck-v0", "10x15x2x4", {}), ("RobustUnloading-v0", "10x15x2x4x5", {"criterion": "minimax"})],
)
def test_only_the_instances_own_objectives_are_recorded(env_id, size, mode, solve):
    instance, budget = tg.generate(env_id, size, 0, **mode), Budget(0.2, use_all_time=True)
    with budget.running():
        result = solve(instance, budget, 0)
    assert [objective for _, objective in budget.progress][-1:] == ([result.objective] if solve is ga.solve else [])


def test_all_the_time_can_be_used_without_any_generations():
    instance = tg.generate("QuayTruck-v0", "10x15x2x4", 0)
    tg.check(instance, tg.solve(instance, "ga", time_limit=0.05, use_all_time=True, generations=0))


def test_the_look_ahead_rule_serves_the_crane_with_more_to_do():
    times = {"quay_time": 10, "truck_time": 20, "yard_time": 5}
    instance = {
        **{"format": 1, "problem": "unloading", "name": "two", "bays": 9, "travel_time": 0, "safety_margin": 0},
        "tasks": [{"id": "a", "bay": 1}, {"id": "b", "bay": 9}],
        "cranes": [{"id": "left", "bay": 1}, {"id": "right", "bay": 9}],
        "trucks": 1,
        "containers": [{"id": name, "task": name[0]} | times for name in ("a1", "b1", "b2")],
    }
    trips = [one for one in tg.solve(instance, "rule:s-load").operations if one.stage == "truck"]
    assert min(trips, key=lambda trip: trip.start).job == "b1"


def test_a_task_may_last_longer_than_the_limit_on_a_single_time():
    instance = example("unloading-trucks")[0]
    for container in instance["containers"]:
        container["quay_time"] = 10**9
    assert tg.solve(instance, "ga", generations=3).objective > 2 * 10**9


@pytest.fixture(scope="module")
def small():
    return tg.generate("RobustUnloading-v0", "small", 1)


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["ga", "cp"])
def test_without_a_p_robust_plan_the_least_p_is_given(small, solver):
    result = tg.solve(small, solver, p=0.0)
    assert not result.p_robust
    assert f"no p-robust plan was found for p = 0.0; the least p that was reached is {result.least_p}" in result.note
    assert tg.solve(small, solver, p=result.least_p).p_robust


def test_minimax_gives_up_nominal_time_for_the_worst_case(small):
    robust, minimax = (tg.solve(small, "cp", **mode) for mode in ({"p": 10.0}, {"criterion": "minimax"}))
    spans = [[row["makespan"] for row in result.scenarios] for result in (robust, minimax)]
    assert robust.objective == spans[0][0] == robust.scenarios[0]["best"] <= spans[1][0]
    assert minimax.objective == max(spans[1]) < max(spans[0])


def test_solvers_are_compared_against_the_same_bests():
    instance = tg.generate("RobustUnloading-v0", "7x9x3x6x2", 0)
    alone = [tg.solve(instance, solver) for solver in ("rule", "ga")]
    rule, ga = ([row["best"] for row in result.scenarios] for result in comparable(instance, alone))
    assert rule == ga != [row["best"] for row in alone[0].scenarios]


def test_every_solver_measures_regret_against_a_given_best(small):
    instance = changed(small.to_dict(), "scenarios/0/best", 7)
    assert {tg.solve(instance, solver).scenarios[1]["best"] for solver in ("rule", "ga", "cp")} == {7}


def test_the_robust_milp_is_exported_with_distinct_names(small, tmp_path):
    tg.solve(small, "milp", time_limit=0, export=tmp_path / "model.lp")
    binaries = (tmp_path / "model.lp").read_text().partition("Generals")[2].split()
    assert len(set(binaries)) == len(binaries) > 100
