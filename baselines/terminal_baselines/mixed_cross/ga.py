"""The bi-level genetic algorithm of the paper's section 5.

The upper level chooses the ships' equipment. For each new upper chromosome, the lower level chooses blocks and routes.
"""

from typing import NamedTuple

import numpy as np

from terminal_baselines.heuristics.evolution import Count, PopulationSize, Probability, evolve, roulette, swap_two
from terminal_baselines.heuristics.semi_greedy import Reading
from terminal_baselines.mixed_cross import chromosome, rules
from terminal_gym.base.limits import require_memory
from terminal_gym.compiler.intrinsics import member
from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.engine.budget import Budget
from terminal_gym.engine.states import new_states, state_at
from terminal_gym.engine.streams import integer, new_streams, uniform
from terminal_gym.errors import NoScheduleError
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Result
from terminal_gym.problems.mixed_cross import dynamics, state
from terminal_gym.problems.mixed_cross.instance import MixedCrossInstance
from terminal_gym.problems.mixed_cross.problem import PROBLEM
from terminal_gym.registry import revised

# The lower level checks the time limit after it has evaluated about this many plans.
_PLANS_PER_CHUNK = 10_000


class LevelOptions(NamedTuple):
    """The options of one level of the GA."""

    generations: int
    crossover_rate: float
    mutation_rate: float
    elite: int
    per_gene: bool  # whether the mutation rate applies to each gene, or to the chromosome


class Routing(NamedTuple):
    """The lower level's best chromosome for one choice of equipment, with its cost and whether it fits the fleet."""

    cost: float
    fits: bool
    genes: Table


@revised(2)
def solve(
    instance: MixedCrossInstance,
    budget: Budget,
    seed: int,
    population: PopulationSize = 30,
    generations: Count = 200,
    stall_generations: Count = 200,
    crossover_rate: Probability = 0.9,
    mutation_rate: Probability = 0.08,
    elite: Count = 1,
    routing_population: PopulationSize = 30,
    routing_generations: Count = 200,
    reading: Reading = "strong",
) -> Result:
    """Plan the ships with the bi-level genetic algorithm.

    Args:
        instance: The ships and the terminal.
        budget: The time limit.
        seed: The seed of the random choices.
        population: The number of chromosomes at the upper level.
        generations: The greatest number of generations at the upper level.
        stall_generations: The upper level stops after this many generations without a better plan.
        crossover_rate: The probability that two parents are crossed, at both levels.
        mutation_rate: The probability that a gene mutates, or in the weak reading a chromosome, at both levels.
        elite: The number of best chromosomes that pass unchanged to the next generation, at both levels.
        routing_population: The number of chromosomes at the lower level.
        routing_generations: The greatest number of generations at the lower level.
        reading: How to read the paper's mutation rate. "strong" applies it to each gene, and "weak" to each chromosome.

    Returns:
        The cheapest plan found that fits the fleet. If no chromosome fits, the result is the rule's plan, with a note.

    Raises:
        InputError: The populations would need too much memory.
        NoScheduleError: Neither the GA nor the rule found a plan that fits the fleet.
    """
    sizes = state.sizes(instance)
    require_memory("the populations", 64 * sizes.ships * (population + routing_population * sizes.blocks))
    states, stream = new_states(PROBLEM.dynamics, sizes, 1), new_streams([seed])[0]
    port = state_at(states, 0)
    state.load(instance, port)
    dynamics.reset(port)
    upper_options, lower_options = (
        LevelOptions(count, crossover_rate, mutation_rate, elite, reading == "strong")
        for count in (generations, routing_generations)
    )
    choices = chromosome.upper_choices(port)
    routed: dict[bytes, Routing] = {}

    def score(members: Table) -> Table:
        costs = np.full(len(members), np.inf)
        for index, upper in enumerate(members):
            if upper.tobytes() not in routed:
                if routed and budget.spent:
                    continue
                lower_choices = chromosome.configure(port, upper)  # also repairs the berth genes
                if upper.tobytes() not in routed:
                    routing = _route(states, lower_choices, routing_population, lower_options, stream, budget)
                    routed[upper.tobytes()] = routing
                    if routing.fits:
                        budget.record(round(routing.cost, 6))
            costs[index] = routed[upper.tobytes()].cost
        return costs

    evolve(
        _random_population(choices, population, stream),
        score,
        lambda members, costs, generation: _breed(members, costs, choices, generation, upper_options, stream)[0],
        budget.part(1, subproblem=True),  # its costs include the penalty for too many trailers
        generations=generations,
        stall_generations=stall_generations,
        bound=PROBLEM.lower_bound(instance),
    )
    if not (fitting := [upper for upper, routing in routed.items() if routing.fits]):
        return _plan_by_rule(instance)
    best = min(fitting, key=lambda upper: routed[upper].cost)
    chromosome.build_plan(port, np.frombuffer(best, np.int64).copy(), routed[best].genes)
    return PROBLEM.dynamics.result(instance, port)


def _plan_by_rule(instance: MixedCrossInstance) -> Result:
    if (plan := rules.plan_if_any(instance)) is None:
        raise NoScheduleError(
            f"{instance.name}: found no plan for {instance.trailers} trailers. One may still exist: try the solver milp"
        )
    return plan.model_copy(update={"note": "no chromosome fitted the fleet; this is the rule's schedule"})


def _route(states: Table, choices: Table, size: int, options: LevelOptions, stream: Table, budget: Budget) -> Routing:
    """Run the lower level for the equipment that is configured in the state."""
    members, costs, best = _random_population(choices, size, stream), np.empty(size), np.zeros(len(choices), np.int64)
    least, fits, chunk = np.inf, False, max(1, _PLANS_PER_CHUNK // size)
    for first in range(0, options.generations + 1, chunk):
        generation_range = first, min(first + chunk, options.generations + 1)
        members, costs, least, fits = _evolve_routes(
            states, members, costs, choices, generation_range, options, stream, best, least, fits
        )
        if budget.spent:
            break
    return Routing(least, fits, best)


@kernel
def _evolve_routes(
    states: Table,
    members: Table,
    costs: Table,
    choices: Table,
    generation_range: tuple[int, int],
    options: LevelOptions,
    stream: Table,
    best: Table,
    least: float,
    fits: bool,
) -> tuple[Table, Table, float, bool]:
    """Run a range of lower generations, and keep the best chromosome in `best`. Generation 0 is the random start.

    A chromosome that fits the fleet is better than any that does not.

    Returns:
        The last population, its costs, the cost of `best`, and whether `best` fits the fleet.
    """
    port = member(states, 0)
    for generation in range(generation_range[0], generation_range[1]):
        if generation > 0:
            members, costs = _breed(members, costs, choices, generation - 1, options, stream)
        for index in range(len(members)):
            if generation == 0 or np.isnan(costs[index]):
                costs[index], fitting = chromosome.cost_of(port, members[index])
                if (fitting and not fits) or (fitting == fits and costs[index] < least):
                    least, fits = costs[index], fitting
                    for gene in range(len(best)):
                        best[gene] = members[index, gene]
    return members, costs, least, fits


@kernel
def _random_population(choices: Table, size: int, stream: Table) -> Table:
    members = np.empty((size, len(choices)), np.int64)
    for index in range(size):
        for gene in range(len(choices)):
            members[index, gene] = integer(stream, 0, choices[gene] - 1)
    return members


@kernel
def fitness(costs: Table, progress: float) -> Table:
    """Return the roulette weights of the paper's equations 23 and 24, which are proportional to 1 / (cost − least).

    The best chromosome has the second best's weight when `progress` is 0, and twice that weight when it is 1.
    """
    least, gap, weights = costs.min(), np.inf, np.ones(len(costs))
    for cost in costs:
        if cost > least:
            gap = min(gap, cost - least)
    if gap < np.inf:
        for index, cost in enumerate(costs):
            weights[index] = gap / (cost - least) if cost > least else 1 + progress
    return weights


@kernel
def _breed(
    members: Table, costs: Table, choices: Table, generation: int, options: LevelOptions, stream: Table
) -> tuple[Table, Table]:
    """Return the next generation and its costs. A cost is NaN where a child differs from its parent."""
    size = len(members)
    progress = min(1.0, generation / max(1, options.generations))  # `use_all_time` goes beyond the last generation
    parents = roulette(fitness(costs, progress), size + size % 2, stream)
    children, known = np.empty((len(parents), len(choices)), np.int64), np.empty(size)
    for first in range(0, size, 2):
        crossing = uniform(stream) < options.crossover_rate
        for gene in range(len(choices)):
            own, other = members[parents[first], gene], members[parents[first + 1], gene]
            if crossing and own != other and uniform(stream) < 0.5:
                own, other = other, own
            children[first, gene], children[first + 1, gene] = own, other
    unpicked_costs = costs.copy()
    for index in range(size):
        if index < options.elite:
            parents[index] = unpicked_costs.argmin()
            unpicked_costs[parents[index]] = np.inf
            for gene in range(len(choices)):
                children[index, gene] = members[parents[index], gene]
        elif options.per_gene:
            _swap_each(children[index], options.mutation_rate, stream)
            _repair(children[index], choices, stream)
        elif uniform(stream) < options.mutation_rate:
            swap_two(children[index], stream)
            _repair(children[index], choices, stream)
        same = True
        for gene in range(len(choices)):
            same &= children[index, gene] == members[parents[index], gene]
        known[index] = costs[parents[index]] if same else np.nan
    return children[:size], known


@inlined
def _swap_each(genes: Table, rate: float, stream: Table) -> None:
    """Swap each gene, with the probability `rate`, with the gene at a random position."""
    for gene in range(len(genes)):
        if uniform(stream) < rate:
            other = integer(stream, 0, len(genes) - 1)
            genes[gene], genes[other] = genes[other], genes[gene]


@inlined
def _repair(genes: Table, choices: Table, stream: Table) -> None:
    """Sample again each gene that is out of its range."""
    for gene in range(len(genes)):
        if genes[gene] >= choices[gene]:
            genes[gene] = integer(stream, 0, choices[gene] - 1)
