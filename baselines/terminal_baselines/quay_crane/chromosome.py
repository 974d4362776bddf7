"""The thesis's quay-crane chromosome (3.3.1), with its bounds, validation and operators.

It is n task numbers, then each crane's count of them, then each crane's direction (1 right, 2 left).
Tasks are numbered from left to right, from 0.
"""

from collections.abc import Sequence

import numpy as np

from terminal_baselines.heuristics.evolution import rank_weights, stochastic_uniform
from terminal_baselines.quay_crane.sweeps import Plan
from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.engine.streams import integer, normal, uniform
from terminal_gym.model.problem import Table
from terminal_gym.problems.quay_crane.instance import QuaySide
from terminal_gym.problems.quay_crane.zones import LEFTWARD, RIGHTWARD


def gene_bounds(instance: QuaySide, durations: Sequence[int]) -> Table:
    """Each gene's least and greatest value, as two rows."""
    tasks, cranes = len(instance.tasks), len(instance.cranes)
    least, most = np.zeros(tasks, np.int64), np.full(tasks, tasks - 1)
    if tasks >= 2 * cranes:
        # The first genes go to the leftmost cranes, which cannot sensibly have the last tasks, and so in reverse.
        steps = 2 * np.arange(1, cranes)
        least[tasks - cranes + 1 :] = steps - 1
        most[: cranes - 1] -= steps[::-1]
    # The bounds on counts assume that every crane stays and gets a task.
    bounded = tasks >= cranes and not instance.has_windows
    fewest, most_tasks = (1, most_jobs_a_machine(durations, cranes)) if bounded else (0, tasks)
    return np.array([[*least, *[fewest] * cranes, *[1] * cranes], [*most, *[most_tasks] * cranes, *[2] * cranes]])


def most_jobs_a_machine(durations: Sequence[int], machines: int) -> int:
    """Equations 3.18 and 3.19: the most short jobs that still take less than a rival machine's long ones."""
    count = len(durations)
    shortest = np.concatenate(([0], np.sort(durations).cumsum()))
    fair = -(-count // machines)
    for limit in range(count - machines + 1, fair, -1):
        rival = count - limit - (machines - 2)
        if shortest[-1] - shortest[count - rival] > shortest[limit]:
            return limit + 1  # one more than the thesis, whose limit can cut off the even split
    return min(count, fair + 1)


def encode(plan: Plan) -> Table:
    owners = plan.tasks["crane"][plan.rightward]
    counts = np.bincount(owners, minlength=len(plan.sweeps))
    return np.concatenate((np.argsort(owners, kind="stable"), counts, 1 + (plan.sweeps["heading"] == LEFTWARD)))


@inlined
def decode(genes: Table, plan: Plan) -> None:
    tasks, cranes, position = len(plan.tasks), len(plan.sweeps), 0
    for crane in range(cranes):
        plan.sweeps[crane].heading = RIGHTWARD if genes[tasks + cranes + crane] == 1 else LEFTWARD
        for _ in range(genes[tasks + crane]):
            plan.tasks[plan.rightward[genes[position]]].crane = crane
            position += 1


@kernel
def validate(genes: Table, bounds: Table, jobs: int, machines: int, stream: Table) -> None:
    """Section 3.3.2: missing jobs take the places of repeats, and the counts are made to add up."""
    seen = np.zeros(jobs, np.bool_)
    for position in range(jobs):
        job = genes[position]
        genes[position] = -1 if seen[job] else job
        seen[job] = True
    missing = 0
    for position in range(jobs):
        if genes[position] < 0:
            while seen[missing]:
                missing += 1
            genes[position], seen[missing] = missing, True
    surplus = -jobs
    for gene in range(jobs, jobs + machines):
        surplus += genes[gene]
    while surplus != 0:
        gene, change = jobs + integer(stream, 0, machines - 1), -1 if surplus > 0 else 1
        if genes[gene] > bounds[0, gene] if surplus > 0 else genes[gene] < bounds[1, gene]:
            genes[gene] += change
            surplus += change


def breed(
    population: Table, costs: Table, bounds: Table, elite: int, crossover: float, spread: float, stream: Table
) -> Table:
    """MATLAB's default generation: elite, scattered-crossover and Gaussian-mutation children, not yet valid."""
    ranking = np.argsort(costs, kind="stable")
    children = np.empty_like(population)
    children[:elite] = population[ranking[:elite]]
    bred = children[elite:]
    crossed = round(crossover * len(bred))
    parents = stochastic_uniform(rank_weights(ranking), len(bred) + crossed, stream)
    _vary(population, parents, bred, crossed, bounds, spread, stream)
    return children


@kernel
def _vary(
    population: Table,
    parents: Table,
    children: Table,
    crossed: int,
    bounds: Table,
    spread: float,
    stream: Table,
) -> None:
    for child in range(len(children)):
        for gene in range(population.shape[1]):
            value = population[parents[child], gene]
            if child >= crossed:
                least, most = bounds[0, gene], bounds[1, gene]
                # A deviation under half a step would never turn a crane round.
                deviation = max(spread * (most - least), 0.5)
                value = min(most, max(least, value + round(deviation * normal(stream))))
            elif uniform(stream) < 0.5:
                value = population[parents[len(children) + child], gene]
            children[child, gene] = value
