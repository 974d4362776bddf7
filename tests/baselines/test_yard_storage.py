from functools import cache

import numpy as np
import pytest
from hypothesis import assume, given, settings

import terminal_gym as tg
from problems.yard_storage.strategies import relocation_text, yards
from support import best_by_exhaustion
from terminal_gym.problems.yard_storage.problem import ENV_ID


def fewest_relocations(stacks, height):
    """Solve block relocation from its definition, with none of the package's code."""

    @cache
    def search(stacks):
        if not any(stacks):
            return 0
        source = min((index for index, stack in enumerate(stacks) if stack), key=lambda index: min(stacks[index]))
        top, rest = stacks[source][-1], (*stacks[:source], stacks[source][:-1], *stacks[source + 1 :])
        if top == min(stacks[source]):
            return search(rest)
        targets = (index for index, stack in enumerate(rest) if index != source and len(stack) < height)
        return 1 + min(search((*rest[:index], (*rest[index], top), *rest[index + 1 :])) for index in targets)

    return search(tuple(map(tuple, stacks)))


@pytest.mark.parametrize("seed", range(12))
def test_exhaustive_search_proves_the_fewest_relocations(seed, tmp_path):
    stacks = (1 + np.random.default_rng(seed).permutation(12)).reshape(3, 4).tolist()
    (tmp_path / "bay.dat").write_text(relocation_text(stacks))
    result = tg.solve(tmp_path / "bay.dat", "exhaustive")
    assert (result.objective, result.status) == (fewest_relocations(stacks, 6), "optimal")
    assert result.metrics["rehandles"] == result.objective <= tg.solve(tmp_path / "bay.dat", "rule").objective


@pytest.mark.slow
@settings(max_examples=40)
@given(yards(2, 2))
def test_exhaustive_search_finds_the_best_of_all_episodes(instance):
    assume(sum(("due" in container) + ("arrival" in container) for container in instance["containers"]) <= 4)
    best = tg.solve(instance, "exhaustive")
    assert best.objective == pytest.approx(best_by_exhaustion(instance))
    assert best.objective <= min(tg.solve(instance, solver).objective for solver in ("rule", "ga", "tabu"))


def test_exhaustive_search_that_is_cut_short_claims_nothing():
    result = tg.solve(tg.generate(ENV_ID, "relocation", stacks=12, leaving=70), "exhaustive", time_limit=0.2)
    assert (result.status, result.note) == ("feasible", None)


@pytest.mark.parametrize("preset", ["medium", "100x4", "100x10"])
def test_the_greedy_start_leaves_nothing_late_in_a_crowded_yard(preset):
    for seed in range(3):
        metrics = tg.solve(tg.generate(ENV_ID, preset, seed), "rule").metrics
        assert metrics["tardiness"] == 0
        assert metrics["rehandles"] > 0
        assert metrics["peak_occupancy"] > 0.6


@pytest.mark.parametrize("start", ["greedy", "random"])
def test_the_ga_improves_on_its_start(start):
    instance = tg.generate(ENV_ID, "medium", 1)
    first, last = (tg.solve(instance, "ga", start=start, generations=count).objective for count in (0, 15))
    assert last < first
    assert (first <= tg.solve(instance, "rule").objective) == (start == "greedy")


def test_an_elite_that_fills_the_population_is_refused():
    with pytest.raises(tg.InputError, match="elite: 10 leaves no room"):
        tg.solve(tg.generate(ENV_ID, "small"), "ga", population=10)


def yard_of(stacks, due, minimise="rehandles"):
    """Return a bay of the given stacks. `due` gives each container's due time, in the instance's order."""
    return {
        "format": 1,
        "problem": "yard_storage",
        "name": "ties",
        "minimise": minimise,
        "carriers": 1,
        "stations": [{"id": "out", "x": 0, "y": 0, "slots": 4}],
        "bays": [{"id": "bay", "x": 0, "y": 20, "stacks": len(stacks), "height": 12, "stacked": stacks}],
        "containers": [{"id": name, "destination": "out", "due": time} for name, time in due.items()],
    }


@pytest.mark.parametrize("minimise", ["rehandles", "cost"])
@pytest.mark.parametrize("order", ["ABC", "BAC", "CAB"])
def test_the_rule_takes_equally_due_containers_from_the_top(minimise, order):
    result = tg.solve(yard_of([["A", "B", "C"], []], dict.fromkeys(order, 1000), minimise), "rule")
    assert [move.job for move in result.operations] == ["C", "B", "A"]


def test_the_rule_clears_a_stack_before_it_digs_in_another():
    # Digging for A first would put C on B, and C would have to move again.
    assert tg.solve(yard_of([["A", "C"], ["B"]], {"A": 1, "B": 1, "C": 2}), "rule").objective == 1


def test_exhaustive_search_proves_nothing_if_the_actions_leave_out_an_equally_due_container():
    # No rehandle is needed, but the top container is the ninth, which the job stage does not offer.
    result = tg.solve(yard_of([list("ABCDEFGHI"), []], dict.fromkeys("ABCDEFGHI", 1)), "exhaustive")
    assert (result.objective, result.bound, result.status) == (1, 0, "feasible")
