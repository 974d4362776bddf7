import numpy as np
import pytest

import terminal_gym as tg
from terminal_baselines.heuristics import semi_greedy
from terminal_baselines.heuristics.semi_greedy import Genome, Population, cross, mutate, randomise
from terminal_baselines.straddle_dual_cycle.chromosome import decode, slot_genes_of
from terminal_gym.engine.budget import Budget
from terminal_gym.engine.states import loaded_state
from terminal_gym.engine.streams import new_streams
from terminal_gym.problems.straddle_dual_cycle.problem import PROBLEM
from terminal_gym.registry import find_solver

AGV, STRADDLE = "TerminalGym/AgvLoading-v0", "TerminalGym/StraddleDualCycle-v0"
# Two rows of 70 machines, and then sections of 30, 0 and 40 items.
GENOME = Genome.of(70, [50, 90], np.arange(70), [0, 30, 30, 70])


def random_genes(stream):
    genes = np.empty(210, np.int32)
    randomise(GENOME, genes, stream)
    return genes


def sorted_sections(genes):
    return [sorted(section) for section in np.split(genes, GENOME.cuts)]


def population_of(budget, tries):
    state = loaded_state(PROBLEM.dynamics, tg.generate(STRADDLE, "medium"))
    genome = Genome.of(60, [6], np.arange(45), [0, 45])
    settings = {"size": 20, "tries": tries, "decoding_steps": 400, "budget": budget, "seed": 0, "bound": 0}
    return Population(genome, decode, state, slot_genes_of(state), **settings)


def test_crossover_takes_a_jobs_machines_from_one_parent_and_keeps_each_sections_items():
    stream, child = new_streams([0])[0], np.empty(210, np.int32)
    first, second = random_genes(stream), random_genes(stream)
    cross(GENOME, first, second, child, np.zeros((2, 71), np.int32), stream)
    from_first, from_second = ((child == parent).reshape(3, 70)[:2].all(axis=0) for parent in (first, second))
    assert (from_first | from_second).all()
    assert 20 < from_first.sum() < 50
    assert sorted_sections(child)[3:] == sorted_sections(first)[3:]
    moved = child[140:][child[140:] != first[140:]].tolist()
    assert 20 < len(moved) < 50
    assert moved == [item for item in second[140:] if item in moved]


def test_the_mutation_rate_is_for_each_gene_and_swaps_stay_within_a_section():
    stream, changes = new_streams([0])[0], []
    for _ in range(500):
        before = random_genes(stream)
        genes = before.copy()
        assert mutate(GENOME, genes, 0.02, stream) == (genes != before).any()
        assert sorted_sections(genes) == sorted_sections(before)
        changes.append((genes != before).sum())
    assert np.mean(changes) == pytest.approx(2 * 0.02 * 210, rel=0.12)


def test_a_place_gets_a_better_child_or_after_its_tries_a_parent():
    def bred_from_the_worst(mutation_rate):
        population = population_of(Budget(), tries=1000)
        worst = population.costs.max()
        population.breed(population.costs == worst, 0.8, mutation_rate)
        return population.costs - worst

    assert (bred_from_the_worst(0.01) < 0).all()
    assert (bred_from_the_worst(0) == 0).all()


def test_with_all_the_time_only_a_long_stall_ends_the_generations():
    assert list(population_of(Budget(), 1).generations(3, lambda costs: False)) == [0, 1, 2]
    assert list(population_of(Budget(), 1).generations(3, lambda costs: True)) == []
    assert 3 < len(list(population_of(Budget(600, use_all_time=True), 1).generations(3, lambda costs: True))) < 1000


@pytest.mark.parametrize("env_id", [AGV, STRADDLE])
def test_the_schedule_depends_on_neither_the_threads_nor_the_pauses(env_id, monkeypatch):
    def schedule(threads, seed=0):
        before = tg.set_threads(threads)
        try:
            return tg.solve(tg.generate(env_id, "medium"), "ga", seed=seed, generations=5, population=30).operations
        finally:
            tg.set_threads(before)

    alone = schedule(1)
    assert schedule(3) == alone != schedule(1, seed=1)
    monkeypatch.setattr(semi_greedy, "_STEPS_BETWEEN_CHECKS", 5000)
    assert schedule(2) == alone


@pytest.mark.parametrize("env_id", [AGV, STRADDLE])
def test_the_time_limit_ends_a_generation_that_cannot_be_filled(env_id):
    instance = tg.generate(env_id, "medium")
    result = tg.solve(instance, "ga", time_limit=0.05, tries=10**9, crossover_rate=0, mutation_rate=0)
    assert result.objective == tg.solve(instance, "ga", generations=0).objective


@pytest.mark.parametrize("reading", ["strong", "weak"])
@pytest.mark.parametrize("env_id", [AGV, STRADDLE])
def test_all_the_time_lifts_the_cap_and_records_the_best(env_id, reading):
    instance, budget = tg.generate(env_id, "medium"), Budget(0.2, use_all_time=True)
    with budget.running():
        result = find_solver(instance.problem, "ga")(instance, budget, 0, generations=0, reading=reading)
    assert budget.progress[0][1] > budget.progress[-1][1] == result.objective
