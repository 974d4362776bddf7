"""The thesis's quay-crane chromosome (section 3.3.1), with its bounds, repair and genetic operators.

A chromosome holds a sequence of all tasks, then the number of them that each crane takes, and then each crane's
direction (1 for right, 2 for left). Tasks are numbered from left to right, starting at 0.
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
    """Return each gene's least and greatest value, as two rows."""
    tasks, cranes = len(instance.tasks), len(instance.cranes)
    least, most = np.zeros(tasks, np.int64), np.full(tasks, tasks - 1)
    if tasks >= 2 * cranes:
        # The first genes go to the leftmost cranes, which should not get the rightmost tasks, and vice versa.
        steps = 2 * np.arange(1, cranes)
        least[tasks - cranes + 1 :] = steps - 1
        most[: cranes - 1] -= steps[::-1]
    # The bounds on counts assume that every crane stays and gets a task.
    bounded = tasks >= cranes and not instance.has_windows
    fewest, most_tasks = (1, most_jobs_a_machine(durations, cranes)) if bounded else (0, tasks)
    return np.array([[*least, *[fewest] * cranes, *[1] * cranes], [*most, *[most_tasks] * cranes, *[2] * cranes]])


def most_jobs_a_machine(durations: Sequence[int], machines: int) -> int:
    """Return the most jobs that one machine may take (equations 3.18 and 3.19).

    The thesis's limit is the greatest number of short jobs that still take less time than another machine's long jobs.
    """
    count = len(durations)
    shortest = np.concatenate(([0], np.sort(durations).cumsum()))
    even_split = -(-count // machines)
    for limit in range(count - machines + 1, even_split, -1):
        other_jobs = count - limit - (machines - 2)
        if shortest[-1] - shortest[count - other_jobs] > shortest[limit]:
            return limit + 1  # one more than the thesis, whose limit can rule out an even split
    return min(count, even_split + 1)


def encode(plan: Plan) -> Table:
    """Return the chromosome of a plan's cranes and directions."""
    owners = plan.tasks["crane"][plan.rightward]
    counts = np.bincount(owners, minlength=len(plan.sweeps))
    return np.concatenate((np.argsort(owners, kind="stable"), counts, 1 + (plan.sweeps["direction"] == LEFTWARD)))


@inlined
def decode(genes: Table, plan: Plan) -> None:
    """Write a valid chromosome's cranes and directions into `plan`."""
    tasks, cranes, position = len(plan.tasks), len(plan.sweeps), 0
    for crane in range(cranes):
        plan.sweeps[crane].direction = RIGHTWARD if genes[tasks + cranes + crane] == 1 else LEFTWARD
        for _ in range(genes[tasks + crane]):
            plan.tasks[plan.rightward[genes[position]]].crane = crane
            position += 1


@kernel
def repair(genes: Table, bounds: Table, jobs: int, machines: int, stream: Table) -> None:
    """Repair genes in place (section 3.3.2): missing jobs replace repeated ones, and the counts add up to `jobs`."""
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
    """Return the next generation by MATLAB's default operators. The children still need `repair`.

    The `elite` best chromosomes survive. The fraction `crossover` of the other children comes from scattered crossover,
    and the rest from Gaussian mutation, whose standard deviation is `spread` × the gene's range.
    """
    ranking = np.argsort(costs, kind="stable")
    children = np.empty_like(population)
    children[:elite] = population[ranking[:elite]]
    bred = children[elite:]
    crossed = round(crossover * len(bred))
    parents = stochastic_uniform(rank_weights(ranking), len(bred) + crossed, stream)
    _cross_and_mutate(population, parents, bred, crossed, bounds, spread, stream)
    return children


@kernel
def _cross_and_mutate(
    population: Table,
    parents: Table,
    children: Table,
    crossed: int,
    bounds: Table,
    spread: float,
    stream: Table,
) -> None:
    """Fill the first `crossed` children by crossover, and the others by mutation."""
    for child in range(len(children)):
        for gene in range(population.shape[1]):
            value = population[parents[child], gene]
            if child >= crossed:
                least, most = bounds[0, gene], bounds[1, gene]
                # A deviation below 0.5 would hardly ever reverse a crane's direction.
                deviation = max(spread * (most - least), 0.5)
                value = min(most, max(least, value + round(deviation * normal(stream))))
            elif uniform(stream) < 0.5:
                value = population[parents[len(children) + child], gene]
            children[child, gene] = value
