"""The bi-level genetic algorithm of the paper's section 5: equipment above, and for each choice of it, routes below."""

from typing import NamedTuple

import numpy as np

from terminal_baselines.heuristics.evolution import Chance, Count, PopulationSize, evolve, roulette, swap_two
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

# The lower level looks at the clock after about this many plans.
_PLANS_A_STRETCH = 10_000


class Breeding(NamedTuple):
    generations: int
    crossover_rate: float
    mutation_rate: float
    elite: int


class Routing(NamedTuple):
    """The lower level's best for one choice of equipment."""

    cost: float
    fits: bool
    genes: Table


def solve(
    instance: MixedCrossInstance,
    budget: Budget,
    seed: int,
    population: PopulationSize = 30,
    generations: Count = 200,
    stall_generations: Count = 200,
    crossover_rate: Chance = 0.9,
    mutation_rate: Chance = 0.08,
    elite: Count = 1,
    routing_population: PopulationSize = 30,
    routing_generations: Count = 200,
) -> Result:
    sizes = state.sizes(instance)
    require_memory("the populations", 64 * sizes.ships * (population + routing_population * sizes.blocks))
    states, stream = new_states(PROBLEM.dynamics, sizes, 1), new_streams([seed])[0]
    port = state_at(states, 0)
    state.load(instance, port)
    dynamics.reset(port)
    above, below = (
        Breeding(count, crossover_rate, mutation_rate, elite) for count in (generations, routing_generations)
    )
    choices = chromosome.upper_choices(port)
    routed: dict[bytes, Routing] = {}

    def score(members: Table) -> Table:
        costs = np.full(len(members), np.inf)
        for index, upper in enumerate(members):
            if upper.tobytes() not in routed:
                if routed and budget.spent:
                    continue
                lower_choices = chromosome.configure(port, upper)  # also mends the berths
                if upper.tobytes() not in routed:
                    routed[upper.tobytes()] = _route(states, lower_choices, routing_population, below, stream, budget)
            costs[index] = routed[upper.tobytes()].cost
        return costs

    evolve(
        _drawn(choices, population, stream),
        score,
        lambda members, costs, age: _breed(members, costs, choices, age, above, stream)[0],
        budget,
        generations=generations,
        stall_generations=stall_generations,
        bound=PROBLEM.lower_bound(instance),
    )
    if not (fitting := [upper for upper, routing in routed.items() if routing.fits]):
        return _fall_back(instance)
    best = min(fitting, key=lambda upper: routed[upper].cost)
    chromosome.carry_out(port, np.frombuffer(best, np.int64).copy(), routed[best].genes)
    return PROBLEM.dynamics.result(instance, port)


def _fall_back(instance: MixedCrossInstance) -> Result:
    if (plan := rules.plan_if_any(instance)) is None:
        raise NoScheduleError(
            f"{instance.name}: found no plan for {instance.trailers} trailers. One may still exist: try the solver milp"
        )
    return plan.model_copy(update={"note": "no chromosome fitted the fleet; this is the rule's schedule"})


def _route(states: Table, choices: Table, size: int, breeding: Breeding, stream: Table, budget: Budget) -> Routing:
    members, costs, best = _drawn(choices, size, stream), np.empty(size), np.zeros(len(choices), np.int64)
    least, fits, stretch = np.inf, False, max(1, _PLANS_A_STRETCH // size)
    for first in range(0, breeding.generations + 1, stretch):
        ages = first, min(first + stretch, breeding.generations + 1)
        members, costs, least, fits = _evolve_routes(
            states, members, costs, choices, ages, breeding, stream, best, least, fits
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
    ages: tuple[int, int],
    breeding: Breeding,
    stream: Table,
    best: Table,
    least: float,
    fits: bool,
) -> tuple[Table, Table, float, bool]:
    """Run those generations, and keep the best in `best`. Generation 0 is the drawn one."""
    port = member(states, 0)
    for age in range(ages[0], ages[1]):
        if age > 0:
            members, costs = _breed(members, costs, choices, age - 1, breeding, stream)
        for index in range(len(members)):
            if age == 0 or np.isnan(costs[index]):
                costs[index], fitting = chromosome.cost_of(port, members[index])
                if (fitting and not fits) or (fitting == fits and costs[index] < least):
                    least, fits = costs[index], fitting
                    for gene in range(len(best)):
                        best[gene] = members[index, gene]
    return members, costs, least, fits


@kernel
def _drawn(choices: Table, size: int, stream: Table) -> Table:
    members = np.empty((size, len(choices)), np.int64)
    for index in range(size):
        for gene in range(len(choices)):
            members[index, gene] = integer(stream, 0, choices[gene] - 1)
    return members


@kernel
def fitness(costs: Table, progress: float) -> Table:
    """Equations 23 and 24. The best has the runner-up's fitness at first, and twice that in the last generation."""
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
    members: Table, costs: Table, choices: Table, age: int, breeding: Breeding, stream: Table
) -> tuple[Table, Table]:
    """The next generation, and its costs: NaN where a child is not the same as its parent."""
    size = len(members)
    parents = roulette(fitness(costs, age / breeding.generations), size + size % 2, stream)
    children, known = np.empty((len(parents), len(choices)), np.int64), np.empty(size)
    for first in range(0, size, 2):
        crossing = uniform(stream) < breeding.crossover_rate
        for gene in range(len(choices)):
            own, other = members[parents[first], gene], members[parents[first + 1], gene]
            if crossing and own != other and uniform(stream) < 0.5:
                own, other = other, own
            children[first, gene], children[first + 1, gene] = own, other
    spent = costs.copy()
    for index in range(size):
        if index < breeding.elite:
            parents[index] = spent.argmin()
            spent[parents[index]] = np.inf
            for gene in range(len(choices)):
                children[index, gene] = members[parents[index], gene]
        elif uniform(stream) < breeding.mutation_rate:
            swap_two(children[index], stream)
            _recalibrate(children[index], choices, stream)
        same = True
        for gene in range(len(choices)):
            same &= children[index, gene] == members[parents[index], gene]
        known[index] = costs[parents[index]] if same else np.nan
    return children[:size], known


@inlined
def _recalibrate(genes: Table, choices: Table, stream: Table) -> None:
    for gene in range(len(genes)):
        if genes[gene] >= choices[gene]:
            genes[gene] = integer(stream, 0, choices[gene] - 1)
