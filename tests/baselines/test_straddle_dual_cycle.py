from itertools import product

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings

import terminal_gym as tg
from problems.straddle_dual_cycle.strategies import terminals
from support import best_by_exhaustion, example, roll_out
from terminal_baselines.straddle_dual_cycle.ga import tournament_weights
from terminal_baselines.straddle_dual_cycle.rules import RULES
from terminal_baselines.straddle_dual_cycle.weak_reading import uniform_order_crossover
from terminal_gym.engine.streams import new_streams

ENV_ID = "TerminalGym/StraddleDualCycle-v0"
INSTANCE, _ = example("straddle-8-containers")


@pytest.mark.parametrize("solver", ["cp", "milp"])
def test_exact_solvers_prove_the_example(solver):
    result = tg.solve(INSTANCE, solver)
    assert (result.objective, result.status) == (544, "optimal")


@pytest.mark.parametrize("seed", range(3))
def test_the_actions_and_both_exact_solvers_agree_on_generated_instances(seed):
    instance = tg.generate(ENV_ID, "6x2x2", seed)
    best = best_by_exhaustion(instance, prune=True)
    assert [tg.solve(instance, solver).objective for solver in ("cp", "milp")] == [best, best]


@pytest.mark.parametrize("solver", ["cp", "milp"])
def test_exact_solvers_let_carriers_change_places_between_cranes_that_are_no_time_apart(solver):
    containers = [
        {"id": f"{kind} {crane}", "crane": crane, "kind": kind, "quay_time": 10} | extra
        for crane in "AB"
        for kind, extra in (("import", {}), ("export", {"location": "E"}))
    ]
    travel = {"A": {"B": 0}} | {place: {"A": 10, "B": 10, "E": 5} for place in ("S", "T")} | {"E": {"A": 10, "B": 10}}
    changes = {"cranes": ["A", "B"], "carriers": 2, "slots": ["S", "T"], "containers": containers, "travel": travel}
    assert tg.solve(INSTANCE | changes, solver).objective == 20 < best_by_exhaustion(INSTANCE | changes)


@settings(max_examples=40)
@given(terminals(14, most_spare_slots=6))
def test_heuristics_give_valid_schedules_on_edge_cases(terminal):
    best, *others = (tg.solve(terminal, f"rule:{name}").objective for name in RULES)
    assert best <= others[0]
    for reading in ("strong", "weak"):
        tg.check(terminal, tg.solve(terminal, "ga", population=6, generations=4, mutation_rate=1, reading=reading))


def test_rules_are_listed_best_first():
    instances = [tg.generate(ENV_ID, "medium", seed) for seed in range(10)]
    totals = [sum(tg.solve(instance, f"rule:{name}").objective for instance in instances) for name in RULES]
    assert totals == sorted(set(totals))


@pytest.mark.parametrize(
    ("options", "makespans"), [({}, [3388, 3809]), ({"mutation_rate": 0.3, "population": 31}, [3663, 3669])]
)
def test_the_weak_reading_keeps_its_recorded_makespans(options, makespans):
    ships = {seed: tg.generate(ENV_ID, "medium", 500_000 + seed) for seed in (1, 2)}
    assert [tg.solve(ships[seed], "ga", seed=seed, reading="weak", **options).objective for seed in ships] == makespans


def test_the_ga_reaches_the_papers_makespan():
    instance = tg.generate(ENV_ID, "60x3x6", 500_001)
    assert tg.solve(instance, "ga").objective < 3105 < tg.solve(instance, "ga", reading="weak").objective


def test_the_weights_of_selection_are_those_of_a_binary_tournament():
    makespans = np.array([7, 3, 9, 3, 7, 7])
    winners = [min(pair, key=makespans.__getitem__) for pair in product(range(6), repeat=2)]
    assert tournament_weights(makespans).tolist() == [winners.count(index) for index in range(6)]


@pytest.mark.parametrize("options", [{"tries": 5}, {"reading": "weak"}])
def test_the_ga_never_loses_its_best_and_stops_once_converged(options):
    instance = tg.generate(ENV_ID, "30x2x4")
    objectives = [tg.solve(instance, "ga", generations=count, **options).objective for count in range(0, 41, 4)]
    assert objectives == sorted(objectives, reverse=True)
    assert objectives[-1] < objectives[0]
    assert tg.solve(instance, "ga", least_deviation=10**6, **options).objective == objectives[0]


@pytest.mark.parametrize("once", [{"tries": 1}, {"reading": "weak"}])
def test_the_ga_beats_as_many_random_chromosomes(once):
    instances = [tg.generate(ENV_ID, "medium", seed) for seed in range(5)]
    evolved, sampled = (
        sum(tg.solve(instance, "ga", **options).objective for instance in instances)
        for options in (once, {"population": 4100, "generations": 0})
    )
    assert evolved < sampled


def test_order_crossover_keeps_positions_from_one_parent_and_order_from_the_other():
    first, child = np.arange(60), np.empty(60, np.int64)
    uniform_order_crossover(first, first[::-1].copy(), child, new_streams([0])[0])
    moved = child[child != first].tolist()
    assert sorted(child) == first.tolist()
    assert 15 < len(moved) < 45
    assert moved == sorted(moved, reverse=True)


def test_in_single_cycles_each_crane_unloads_first():
    kinds = {container["id"]: container["kind"] for container in INSTANCE["containers"]}
    results = [tg.solve(INSTANCE, solver, cycle="single") for solver in ("rule", "ga", "cp")]
    for result in (*results, roll_out(gym.make(ENV_ID, instance=INSTANCE, cycle="single"))[0]):
        tg.check(INSTANCE, result.to_dict())
        lifts = sorted((lift.start, lift.job) for lift in result.operations if lift.resource == "QC1")
        assert [kinds[job] for _, job in lifts] == ["import", "import", "import", "export"]
    assert tg.generate(ENV_ID, "small", cycle="single") == tg.generate(ENV_ID, "small").model_copy(
        update={"cycle": "single"}
    )


def test_the_milp_is_written_whatever_the_time_limit(tmp_path):
    tg.solve(INSTANCE, "milp", time_limit=0, export=tmp_path / "model.lp")
    assert all(name in (tmp_path / "model.lp").read_text() for name in ("u_8", "w_8", "x_1_2", "y_1_7"))


@pytest.mark.parametrize("solver", ["cp", "milp"])
def test_a_model_too_big_for_memory_is_refused(solver):
    with pytest.raises(tg.InputError, match="GB of memory"):
        tg.solve(tg.generate(ENV_ID, "large", containers=5000), solver)
