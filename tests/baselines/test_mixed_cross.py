import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ortools.linear_solver.python import model_builder

import terminal_gym as tg
from problems.mixed_cross.strategies import HOUR, is_valid, port, ports
from support import example
from terminal_baselines.mixed_cross import cranes, rules
from terminal_baselines.mixed_cross.ga import fitness
from terminal_gym.checker import check
from terminal_gym.engine.budget import Budget
from terminal_gym.registry import find_solver

ENV_ID = "TerminalGym/MixedCross-v0"
INSTANCE, OPTIMUM = example("mixed-cross-4-ships")
BRIEF = {"generations": 5, "routing_generations": 10, "population": 7, "routing_population": 7}


def two_ships(length, trailers):
    """Return a port in which one ship unloads and another loads.

    A trailer can drive 500 m. A cross loop is 4 × `length` metres long, and a one-way loop 1,100 m.
    """
    near = {"B0": {"U0": length, "B1": length, "L0": 550}, "U0": {"L0": length, "B0": 1100 - length}}
    far = {"B1": {"U0": 550, "L0": 1100 - length}, "L0": {"B1": length}}
    return port([(1, 0, 1, 9 * HOUR), (0, 1, 1, 9 * HOUR)], 2, 1, 1, trailers=trailers, distances=near | far)


def test_the_examples_result_is_the_proven_optimum():
    result = tg.solve(INSTANCE, "milp")
    assert (result.objective, result.status) == (pytest.approx(OPTIMUM["objective"]), "optimal")


@pytest.mark.slow
@settings(max_examples=40)
@given(ports(3, 2, 12))
def test_mixed_cross_never_costs_more_than_separate_at_the_optimum(instance):
    mixed, separate = (tg.solve(instance, "milp", mode=mode) for mode in ("mixed_cross", "separate"))
    assert mixed.status == separate.status == "optimal"
    assert mixed.objective <= separate.objective + 1e-6
    assert separate.metrics["mixed_trips"] == separate.metrics["cross_trips"] == 0


@pytest.mark.slow
@settings(max_examples=60)
@given(ports(3, 2, 6), st.sampled_from([1000, 12, 6, 3]))
def test_no_solver_beats_the_milp_or_finds_what_it_proved_impossible(instance, trailers):
    instance |= {"trailers": trailers} if is_valid(instance | {"trailers": trailers}) else {}

    def cost(solver, **options):
        try:
            return tg.solve(instance, solver, **options).objective
        except tg.NoScheduleError as error:
            assert ("is impossible" in str(error)) == (solver == "milp")  # noqa: PT017
            return np.inf

    others = [cost("rule"), cost("rule:nearest"), cost("sequential"), cost("ga", **BRIEF)]
    assert cost("milp") <= min(others) + 1e-6


@pytest.mark.parametrize("solver", ["milp", "ga", "search", "sequential"])
def test_a_plan_that_needs_a_cross_loop_is_found_where_the_rule_has_none(solver):
    with pytest.raises(tg.NoScheduleError, match="may still exist"):
        tg.solve(two_ships(100, 1), "rule")
    assert tg.solve(two_ships(100, 1), solver).metrics["cross_trips"] == 1


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--solver", "milp"], "is impossible"),
        (["--solver", "milp", "--time-limit", 0], "may still exist"),
        (["--solver", "ga"], "may still exist"),
        (["--solver", "tabu"], "may still exist"),
        (["--solver", "sequential"], "with the berths in order, there is none"),
    ],
)
def test_only_a_proof_calls_an_instance_impossible(words, message, tmp_path, cli):
    (tmp_path / "port.json").write_text(json.dumps(two_ships(130, 1) | {"trailer_speed": 1.03}))
    status, _, errors = cli("solve", tmp_path / "port.json", *words)
    assert status == 1
    assert message in errors


def one_ship(trailers):
    """Return a port whose ship needs two loops of three trailers with two quay cranes, and one such loop with one."""
    points = {"B0": [0, 0], "U0": [0, 750], "U1": [0, 750], "L0": [0, 200], "L1": [0, 200]}
    return port([(8, 8, 2, 20 * HOUR)], 1, 2, 2, trailers=trailers, trailer_speed=0.5, yard_rate=1, coordinates=points)


def test_a_tight_fleet_costs_quay_cranes():
    results = [tg.solve(one_ship(trailers), "milp") for trailers in (6, 5)]
    assert [(result.operations[0].quay_cranes, result.status) for result in results] == [(2, "optimal"), (1, "optimal")]


def test_annealing_packs_the_trailers_to_afford_another_quay_crane():
    instance, optimum = tg.generate(ENV_ID, "small", 500104, fleet_percent=[1, 2]), 68128.237167  # proven by `milp`
    start = rules.solve(instance)
    found = cranes.anneal(instance, start, Budget(), seed=0, effort=0.15)
    check(instance, found)
    assert start.objective > 1.05 * optimum
    assert optimum - 1e-6 <= found.objective < 1.01 * optimum


@pytest.mark.slow
def test_search_is_near_the_optimum_with_few_trailers():
    instance = tg.generate(ENV_ID, "small", 500104, fleet_percent=[1, 2])
    assert tg.solve(instance, "search", effort=0.15).objective == pytest.approx(68128.237167, rel=0.01)


@pytest.mark.slow
@settings(max_examples=60)
@given(ports(3, 2, 12), st.sampled_from([1000, 12, 6, 3]), st.sampled_from(["mixed_cross", "separate"]))
def test_annealing_without_a_start_gives_only_valid_plans(fields, trailers, mode):
    changed = fields | {"trailers": trailers, "mode": mode}
    instance = tg.read(changed if is_valid(changed) else fields)
    if (found := cranes.anneal(instance, None, Budget(), seed=0, effort=0.005)) is not None:
        check(instance, found)
    assert found is not None or instance.trailers < 1000


@pytest.mark.parametrize(("solver", "options"), [("ga", BRIEF | {"stall_generations": 5}), ("search", {})])
def test_only_plans_that_fit_the_fleet_are_recorded(solver, options):
    budget = Budget(0.05, use_all_time=True)
    arguments = options or {"samples": 1}
    with budget.running(), pytest.raises(tg.NoScheduleError):
        find_solver("mixed_cross", solver)(tg.read(two_ships(130, 1) | {"trailer_speed": 1.03}), budget, 0, **arguments)
    assert budget.progress == []


def test_the_exported_model_has_the_same_optimum(tmp_path):
    result = tg.solve(one_ship(5), "milp", export=tmp_path / "model.mps")
    model, solver = model_builder.Model(), model_builder.Solver("scip")
    assert model.import_from_mps_file(str(tmp_path / "model.mps"))
    solver.set_solver_specific_parameters("limits/gap = 0")
    assert solver.solve(model) == model_builder.SolveStatus.OPTIMAL
    assert solver.objective_value == pytest.approx(result.objective)


def test_sequential_takes_the_berths_in_order_and_the_fewest_cranes():
    result = tg.solve(INSTANCE, "sequential")
    calls = [(call.job, call.resource, call.quay_cranes) for call in result.operations]
    assert calls == [("A", "B1", 4), ("B", "B2", 3), ("C", "B3", 2), ("D", "B4", 2)]
    assert result.status == "feasible"
    assert result.bound <= OPTIMUM["objective"] < result.objective < tg.solve(INSTANCE, "sequential", 0).objective


def test_each_level_of_the_ga_improves_on_its_random_start():
    costs = [
        tg.solve(INSTANCE, "ga", generations=upper, routing_generations=lower).objective
        for upper, lower in ((0, 0), (0, 50), (30, 50))
    ]
    assert costs[0] > costs[1] > costs[2]


def test_mutating_each_gene_gives_cheaper_plans_than_mutating_each_chromosome():
    strong, weak = (tg.solve(INSTANCE, "ga", generations=5, reading=reading) for reading in ("strong", "weak"))
    assert strong.metrics["travel_cost"] < weak.metrics["travel_cost"]


def test_fitness_is_one_over_the_distance_from_the_best():
    assert fitness(np.array([14.0, 10.0, 12.0, 18.0]), 0.5).tolist() == [0.5, 1.5, 1.0, 0.25]
    assert fitness(np.array([3.0, 3.0]), 0.5).tolist() == [1.0, 1.0]


def test_the_default_rule_beats_the_fallback_completion():
    instances = [tg.generate(ENV_ID, "medium", seed) for seed in range(5)]
    saving, nearest = (sum(tg.solve(one, rule).objective for one in instances) for rule in ("rule", "rule:nearest"))
    assert saving < nearest
