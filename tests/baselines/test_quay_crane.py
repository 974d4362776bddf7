from statistics import fmean

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.optimize._highspy._core import _Highs

import terminal_gym as tg
from problems.quay_crane.strategies import vessels
from support import changed, example
from terminal_baselines.quay_crane import chromosome, sweeps
from terminal_baselines.quay_crane.rules import RULES
from terminal_gym.engine.states import loaded_state
from terminal_gym.engine.streams import new_streams
from terminal_gym.problems.quay_crane.problem import PROBLEM

QUAY = "TerminalGym/QuayCrane-v0"


def vessel(bays, cranes, precedences=()):
    """Return an instance with a task of duration 10 in each of `bays`, numbered from 1, and no safety margin."""
    tasks = [{"id": number, "bay": bay, "duration": 10} for number, bay in enumerate(bays, start=1)]
    fleet = [{"id": name} | crane for name, crane in zip("ABC", cranes, strict=False)]
    fields = {"safety_margin": 0, "tasks": tasks, "cranes": fleet, "precedences": precedences}
    return tg.read(example("quay-10-tasks")[0] | fields)


def sequences(result):
    """Return each crane's task ids in order of time, joined into one string."""
    by_start = sorted(result.operations, key=lambda operation: operation.start)
    return {crane: "".join(one.job for one in by_start if one.resource == crane) for crane in "ABC"}


def decoded(instance, genes):
    state, plan = loaded_state(PROBLEM.dynamics, instance), sweeps.new_plan(instance)
    chromosome.decode(np.array(genes), plan)
    sweeps.simulate(state, plan)
    result = PROBLEM.dynamics.result(instance, state)
    tg.check(instance, result)
    return sequences(result)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "solver", "optimum"),
    [("quay-10-tasks", "cp", 520), ("quay-10-tasks", "milp", 520), ("quay-20-tasks-windows", "cp", 928)],
)
def test_the_exact_solvers_prove_the_examples(name, solver, optimum):
    result = tg.solve(example(name)[0], solver)
    assert (result.objective, result.bound, result.status) == (optimum, optimum, "optimal")


@pytest.mark.slow
@settings(max_examples=60)
@given(vessels(6, 3))
def test_the_exact_solvers_agree_and_nothing_beats_them(data):
    cp, milp = tg.solve(data, "cp"), tg.solve(data, "milp")
    assert (milp.objective, milp.status, cp.status) == (cp.objective, "optimal", "optimal")
    assert cp.note is milp.note is None
    assert PROBLEM.lower_bound(tg.read(data)) <= cp.objective <= tg.solve(data, "ga", generations=5).objective


@pytest.mark.slow
@settings(max_examples=150)
@given(vessels(14, 5))
def test_the_heuristics_handle_any_vessel(data):
    rules = {name: tg.solve(data, f"rule:{name}").objective for name in RULES}
    assert tg.solve(data, "rule").objective <= min(rules["s-load"], rules["share"])
    assert tg.solve(data, "ga", generations=3).objective <= rules["s-load"]


def test_s_load_divides_the_load_among_the_cranes_that_stay():
    leaving_crane = {"windows": [{"ready": 0, "withdraw": 500, "start_bay": 9, "end_bay": 12}]}
    instance = vessel([1, 2, 3, 4, 5, 6], [{"bay": 1}, {"bay": 3}, leaving_crane])
    assert sequences(tg.solve(instance, "rule:S-LOAD")) == {"A": "123", "B": "456", "C": ""}


def test_a_chromosome_gives_each_crane_its_tasks_and_direction():
    instance = vessel([1, 2, 3, 4, 5, 6], [{"bay": 1}, {"bay": 6}])
    assert decoded(instance, [1, 0, 5, 3, 2, 4, 2, 4, 1, 2]) == {"A": "12", "B": "6543", "C": ""}


def test_a_task_that_comes_too_early_swaps_with_its_predecessor():
    instance = vessel([1, 3, 3, 5], [{"bay": 1}, {"bay": 3}], precedences=[[2, 3]])
    assert decoded(instance, [0, 1, 2, 3, 2, 2, 1, 1]) == {"A": "13", "B": "24", "C": ""}


def test_a_leaving_crane_hands_over_as_in_figure_4_3():
    leaving_crane = {"windows": [{"ready": 0, "withdraw": 15, "start_bay": 3, "end_bay": 0}]}
    instance = vessel([3, 4, 5, 6, 7, 8, 9], [leaving_crane, {"bay": 7}])
    assert decoded(instance, [*range(7), 4, 3, 1, 1]) == {"A": "1", "B": "567432", "C": ""}


def test_repair_fixes_repeated_tasks_and_wrong_counts():
    genes, bounds = np.array([2, 2, 0, 0, 4, 4, 4, 1, 2]), np.array([[0] * 5 + [1] * 4, [4] * 7 + [2] * 2])
    chromosome.repair(genes, bounds, 5, 2, new_streams([0])[0])
    assert (genes[:5].tolist(), genes[5:7].sum()) == ([2, 1, 0, 3, 4], 5)


def test_the_ga_improves_on_s_load_and_on_its_first_generation():
    instances = [tg.generate(QUAY, "30x2", seed) for seed in range(5)]
    first, last = (
        fmean(tg.solve(one, "ga", generations=generations).objective for one in instances) for generations in (0, 100)
    )
    assert last < first <= fmean(tg.solve(one, "rule:s-load").objective for one in instances)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_another_solver_finds_the_same_optimum_in_the_exported_model(suffix, tmp_path):
    instance = tg.generate(QUAY, "small", tasks=6, bay_capacity=765_431, travel_time=4321)
    path = tmp_path / f"model.{suffix}"
    tg.solve(instance, "milp", time_limit=0, export=path)
    highs = _Highs()
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.readModel(str(path))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(tg.solve(instance, "cp").objective, abs=0.5)


@pytest.mark.parametrize("solver", ["rule", "ga", "cp", "milp", "random"])
def test_the_largest_times_are_exact(solver):
    data = changed(example("quay-10-tasks")[0], "travel_time", 10**9)
    data["tasks"] = [task | {"duration": 10**9 - task["duration"]} for task in data["tasks"][:5]]
    data["precedences"] = []
    assert tg.solve(data, solver).objective >= tg.solve(data, "cp").objective > 2**31
