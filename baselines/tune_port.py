"""Tunes the weights of the whole terminal's solver `ga` by evolution (CMA-ES), and writes them into the package.

Usage: python baselines/tune_port.py [GENERATIONS]

It starts from the weights of `rule`. Each generation plays on new instances of the preset `mixed`, on which the agents
train too. An interrupted run writes nothing.
"""

import json
import sys

import numpy as np
from cmaes import CMA

from terminal_baselines.port.rules import BY_HAND, TUNED_FILE
from terminal_gym.api.generate import generate_many
from terminal_gym.base.files import write_atomically
from terminal_gym.engine.rule_scorer import scorer_of
from terminal_gym.engine.rules import feature_weights
from terminal_gym.engine.walks import play_all
from terminal_gym.model.instance import Instance
from terminal_gym.model.problem import Table
from terminal_gym.problems.port.problem import PROBLEM

GENERATIONS, POPULATION, INSTANCES, FIRST_STEP = 100, 16, 4, 0.3
# Far above the seeds of any evaluation.
FIRST_SEED = 2**61


def played(weights: Table, instances: list[Instance]) -> tuple[float, int]:
    """Return the mean logarithm of the objective under these weights, and the number of decisions."""
    walks = play_all(PROBLEM, instances, scorer_of(weights, PROBLEM)).walks
    return float(np.log(walks["prediction"]).mean()), int(walks["decisions"].sum())


def tune(generations: int) -> dict[str, object]:
    """Return the contents of the weights' file."""
    by_hand, decisions = feature_weights(PROBLEM, BY_HAND), 0
    evolution = CMA(by_hand.copy(), FIRST_STEP, population_size=POPULATION, seed=0)
    for generation in range(generations):
        first = FIRST_SEED + generation * INSTANCES
        instances = generate_many("Port-v0", "mixed", range(first, first + INSTANCES), {})
        population = [evolution.ask() for _ in range(POPULATION)]
        costs, counts = zip(*(played(weights, instances) for weights in population), strict=True)
        evolution.tell(list(zip(population, costs, strict=True)))
        decisions += sum(counts)
        if generation % 10 == 9:
            gain = played(evolution.mean, instances)[0] - played(by_hand, instances)[0]
            print(f"generation {generation + 1}: {gain:+.1%} against rule, on its own instances", flush=True)
    weights = dict(zip(PROBLEM.dynamics.features, evolution.mean.round(3).tolist(), strict=True))
    return {"generations": generations, "decisions": decisions, "weights": weights}


if __name__ == "__main__":
    tuned = tune(int(sys.argv[1]) if sys.argv[1:] else GENERATIONS)
    write_atomically(TUNED_FILE, json.dumps(tuned, indent=2) + "\n")
