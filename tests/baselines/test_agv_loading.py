from itertools import product
from statistics import fmean

import numpy as np
import pytest
from hypothesis import given, settings

import terminal_gym as tg
from problems.agv_loading.strategies import ship, ships
from support import example
from terminal_baselines.agv_loading import chromosome, ga, weak_reading
from terminal_baselines.agv_loading.models import Plan, earliest_schedule
from terminal_baselines.agv_loading.rules import RULES
from terminal_gym.engine.states import loaded_state
from terminal_gym.engine.streams import new_streams
from terminal_gym.problems.agv_loading import bounds
from terminal_gym.problems.agv_loading.problem import ENV_ID, PROBLEM

INSTANCE = tg.read(example("agv-9-containers")[0])


def test_cp_proves_the_examples_optimum():
    result = tg.solve(INSTANCE, "cp")
    assert (result.objective, result.status) == (793, "optimal")


def test_the_papers_own_schedule_deadlocks():
    def plan(*machines):
        return [[int(job) - 1 for job in jobs] for jobs in machines]

    printed = Plan(plan("875", "214", "396"), plan("315", "294", "876"), plan("23154", "8697"))
    assert earliest_schedule(INSTANCE, printed) is None


def test_the_milp_needs_an_agv_even_for_trips_of_no_time():
    travel = {f"QC{crane}": {"A": 0, "B": 40} for crane in range(3)}
    instance = ship([("QC0", "A", 80, 41), ("QC1", "A", 80, 41), ("QC2", "B", 80, 1)], travel, 1, 3)
    instance["travel"] |= {"B": {"QC2": 70}, "QC2": {"A": 50, "B": 40}}
    exact, milp = (tg.solve(instance, solver) for solver in ("cp", "milp"))
    assert (milp.objective, milp.status) == (exact.objective, "optimal")


def test_the_milp_is_exported_whatever_the_time_limit(tmp_path):
    tg.solve(INSTANCE, "milp", time_limit=0, export=tmp_path / "model.lp")
    assert {"Cmax", "d_9", "u_9", "x_1_2", "y_1_2", "z_1_2"} <= set((tmp_path / "model.lp").read_text().split())


@pytest.mark.parametrize(("solver", "options"), [("cp", {}), ("milp", {}), ("ga", {"population": 10**6})])
def test_what_would_not_fit_in_memory_is_refused(solver, options):
    with pytest.raises(tg.InputError, match="GB of memory"):
        tg.solve(tg.generate(ENV_ID, containers=10_000), solver, **options)


@pytest.mark.parametrize(
    ("bound", "fleets", "times", "optimum"),
    [
        (bounds.quay_bound, (3, 3), (50, 2), 2 + 7 + 3 * 50),
        (bounds.yard_bound, (3, 1), (2, 50), 5 * 50 + 7 + 2),
        (bounds.agv_bound, (1, 3), (2, 2), 2 + 5 * 7 + 2),
    ],
)
def test_each_bound_is_tight_where_its_machines_are_the_bottleneck(bound, fleets, times, optimum):
    instance = tg.read(ship([("QC", "B", *times)] * 3, {"QC": {"B": 7}}, *fleets))
    assert bound(instance) == tg.solve(instance, "rule").objective == optimum


def test_the_rules_are_listed_best_first():
    instances = [tg.generate(ENV_ID, "mixed", seed) for seed in range(30)]
    solvers = [*(f"rule:{name}" for name in RULES), "random"]
    results = [[tg.solve(instance, solver) for instance in instances] for solver in solvers]
    ratios = [fmean(result.objective / result.bound for result in by_solver) for by_solver in results]
    assert ratios == sorted(set(ratios))


def test_the_rule_keeps_ample_machines_in_use_on_a_large_ship():
    result = tg.solve(tg.generate(ENV_ID, "250x15x3x8", containers=3000), "rule")
    assert result.objective < 1.02 * result.bound


@pytest.mark.slow
@settings(max_examples=60)
@given(ships(10, 4))
def test_every_heuristic_gives_a_valid_schedule(instance):
    for name in RULES:
        tg.check(instance, tg.solve(instance, f"rule:{name}"))
    for reading, order in product(("strong", "weak"), ("turns", "cranes", "listed")):
        options = {"reading": reading, "order": order, "population": 5, "generations": 4, "mutation_rate": 1}
        tg.check(instance, tg.solve(instance, "ga", **options))


def test_the_listed_order_reads_the_papers_figure_3():
    rows = [(f"QC{crane}", "B", 10, 10) for crane in (1, 2, 1, 1, 2, 2)]
    instance = tg.read(ship(rows, {"QC1": {"B": 5}, "QC2": {"B": 5}}, 3, 3))
    genes = np.array([[2, 3, 2, 1, 1, 2], [2, 1, 2, 3, 3, 1], [4, 1, 3, 2, 6, 5]], np.int32) - 1
    state = loaded_state(PROBLEM.dynamics, instance)
    chromosome.decode(state, chromosome.decoder_for(state, "listed"), genes.ravel())
    result = PROBLEM.dynamics.result(instance, state)
    tg.check(instance, result)
    in_time = sorted(result.operations, key=lambda operation: operation.start)
    work = {
        name: [operation.job for operation in in_time if operation.resource == name] for name in ("AGV2", "YC3", "QC2")
    }
    assert work == {"AGV2": ["c0", "c2", "c5"], "YC3": ["c3", "c4"], "QC2": ["c1", "c5", "c4"]}


def test_quay_cranes_with_unequal_loads_spread_their_turns():
    rows = [(f"QC{crane}", "B", 10, 10) for crane in (1, 1, 1, 1, 2, 2)]
    state = loaded_state(PROBLEM.dynamics, tg.read(ship(rows, {"QC1": {"B": 5}, "QC2": {"B": 5}}, 1, 1)))
    genes = np.array([[0] * 6, [0] * 6, [3, 2, 1, 0, 4, 5]], np.int32)
    chromosome.decode(state, chromosome.decoder_for(state, "turns"), genes.ravel())
    assert state.containers["dispatch_rank"].argsort().tolist() == [3, 4, 2, 1, 5, 0]


def test_the_weak_operators_mix_genes_and_keep_each_cranes_containers():
    state, stream = loaded_state(PROBLEM.dynamics, tg.generate(ENV_ID)), new_streams([0])[0]
    grouped, cuts = chromosome.group_by_crane(state)
    first, second, child = weak_reading.random_population(state, grouped, cuts, 3, stream)
    weak_reading.cross(first, second, child, stream)
    assert ((child == first) | (child == second))[:2].all()
    assert all((child != parent).any(axis=1).all() for parent in (first, second))
    crossed = child.copy()
    for _ in range(20):
        weak_reading.mutate(child, cuts, stream)
    assert (child != crossed).any(axis=1).all()
    for containers, sequence in zip(np.split(grouped, cuts), np.split(child[chromosome.SEQUENCES], cuts), strict=True):
        assert sorted(sequence) == list(containers)


@pytest.mark.parametrize(
    ("options", "makespans"),
    [({}, [5156, 5214]), ({"mutation_rate": 0.3, "population": 31}, [5154, 5098]), ({"order": "listed"}, [5134, 5418])],
)
def test_the_weak_reading_keeps_its_recorded_makespans(options, makespans):
    ships = {seed: tg.generate(ENV_ID, "medium", 500_000 + seed) for seed in (1, 2)}
    assert [tg.solve(ships[seed], "ga", seed=seed, reading="weak", **options).objective for seed in ships] == makespans


def test_the_ga_comes_near_the_papers_makespan():
    instance = tg.generate(ENV_ID, "90x6x3x5", 500_000)
    assert tg.solve(instance, "ga").objective < 1.2 * 4863 < tg.solve(instance, "ga", reading="weak").objective


@pytest.mark.parametrize("reading", ["strong", "weak"])
def test_the_ga_improves_by_crossover_and_by_its_adaptive_mutation(reading):
    def makespan(**options):
        return tg.solve(tg.generate(ENV_ID), "ga", stop_spread=0, reading=reading, tries=5, **options).objective

    start = makespan(generations=0)
    assert makespan(mutation_rate=0, mutation_step=0) < start
    assert makespan(crossover_rate=0, mutation_rate=0, low_spread=0) == start
    assert makespan(crossover_rate=0, mutation_rate=0, low_spread=1) < start
    assert ga.MutationSchedule(0.01, 0.01, low_spread=0.05).after(0.5, np.array([1, 2])) == 0.01


@pytest.mark.parametrize("reading", ["strong", "weak"])
def test_the_ga_stops_when_its_population_is_alike_or_time_is_up(reading):
    instance = tg.generate(ENV_ID)
    start = tg.solve(instance, "ga", generations=0, reading=reading).operations
    assert tg.solve(instance, "ga", stop_spread=1, reading=reading).operations == start
    assert tg.solve(instance, "ga", time_limit=0, generations=10**9, reading=reading).operations == start
