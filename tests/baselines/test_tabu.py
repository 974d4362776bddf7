"""Tabu search, and the encodings that it shares with the generic GA."""

import numpy as np
import pytest

import terminal_gym as tg
from support import PLANNING_IDS
from terminal_baselines.heuristics.genes import encoding_of

AGV = "TerminalGym/AgvLoading-v0"


@pytest.mark.parametrize("env_id", PLANNING_IDS)
def test_any_genes_give_a_valid_schedule_with_their_score(env_id):
    instance = tg.generate(env_id, "small", 1)
    encoding = encoding_of(instance)
    population = np.random.default_rng(0).integers(encoding.choices, size=(10, len(encoding.choices)))
    for genes, score in zip(population, encoding.score(population), strict=True):
        result = encoding.result(genes)
        tg.check(instance, result)
        assert result.objective == pytest.approx(score)


@pytest.mark.parametrize("solver", ["tabu", "tabu-sa"])
@pytest.mark.parametrize("start", ["greedy", "random"])
def test_the_search_improves_on_its_start(solver, start):
    instance = tg.generate(AGV, "medium", 1)
    first, last = (tg.solve(instance, solver, start=start, iterations=count).objective for count in (0, 100))
    assert last < first


def test_the_greedy_start_beats_the_random_one():
    instance = tg.generate(AGV, "medium", 1)
    greedy, random = (tg.solve(instance, "tabu", start=start, iterations=0) for start in ("greedy", "random"))
    assert greedy.objective < random.objective
