"""The adaptive genetic algorithm of the paper's section 4."""

from typing import NamedTuple

from terminal_baselines.agv_loading import chromosome, weak_reading
from terminal_baselines.agv_loading.chromosome import Decoder, Order
from terminal_baselines.heuristics.evolution import Count, PopulationSize, Probability
from terminal_baselines.heuristics.semi_greedy import Genome, Population, Reading, Tries
from terminal_gym.base.limits import require_memory
from terminal_gym.engine.budget import Budget
from terminal_gym.engine.states import loaded_state
from terminal_gym.engine.streams import new_streams
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Result
from terminal_gym.problems.agv_loading.instance import AgvLoadingInstance
from terminal_gym.problems.agv_loading.problem import PROBLEM
from terminal_gym.problems.agv_loading.state import LoadingState
from terminal_gym.registry import revised


@revised(2)
def solve(
    instance: AgvLoadingInstance,
    budget: Budget,
    seed: int,
    population: PopulationSize = 100,
    generations: Count = 40,
    crossover_rate: Probability = 0.7,
    mutation_rate: Probability = 0.01,
    mutation_step: Probability = 0.01,
    low_spread: Probability | None = None,
    stop_spread: Probability = 0.0001,
    order: Order | None = None,
    reading: Reading = "strong",
    tries: Tries | None = None,
) -> Result:
    """Evolve a random population, and return the best schedule found.

    The search also stops when it meets the lower bound.

    Args:
        instance: The ship to load.
        budget: The time limit.
        seed: Fixes the random choices.
        population: The number of chromosomes.
        generations: The greatest number of generations.
        crossover_rate: The probability that two parents are crossed.
        mutation_rate: The initial probability that a gene mutates, or in the weak reading a chromosome.
        mutation_step: How much the mutation rate rises in each generation of low spread. Any other generation resets
            the rate. The spread is the standard deviation of the makespans divided by their mean.
        low_spread: A spread below this value counts as low. The default is 0.001, or 0 with `use_all_time`. In the
            weak reading it is 0.05.
        stop_spread: The search ends when the spread falls below this value.
        order: The order in which containers leave the yard. With "turns", the quay cranes take turns to call their next
            containers. With "cranes", the quay crane that is free first calls. With "listed", containers leave in the
            instance's order. The default is "turns", or "cranes" in the weak reading.
        reading: How to settle what the paper leaves open. "strong" breeds until a generation is full of accepted
            children. "weak" breeds once for each place, which is much quicker and gives longer schedules.
        tries: In the strong reading, the most children bred for one place in a generation, before a parent takes it.
            The default is 100, or far fewer with `use_all_time`.

    Returns:
        The schedule of the best chromosome of any generation.

    Raises:
        InputError: The population would need too much memory.
    """
    state, bound = loaded_state(PROBLEM.dynamics, instance), PROBLEM.lower_bound(instance)
    decoder = chromosome.decoder_for(state, order or ("turns" if reading == "strong" else "cranes"))
    if low_spread is None:
        # A rate for each gene soon ruins every child, so it must rise late, and not at all in a run without end.
        low_spread = 0.05 if reading == "weak" else 0.0 if budget.use_all_time else 0.001
    schedule = MutationSchedule(mutation_rate, mutation_step, low_spread)
    settings = _Settings(population, generations, crossover_rate, schedule, stop_spread)
    if reading == "strong":
        best = _evolve_strongly(state, decoder, settings, tries, budget, seed, bound)
    else:
        best = _evolve_weakly(state, decoder, settings, budget, seed, bound)
    chromosome.decode(state, decoder, best.ravel())
    return PROBLEM.dynamics.result(instance, state)


class MutationSchedule(NamedTuple):
    """How the mutation rate adapts to the population."""

    initial_rate: float
    step: float
    low_spread: float

    def after(self, rate: float, costs: Table) -> float:
        """Return the next rate, which rises by `step` while the population is too alike and otherwise resets."""
        return min(1.0, rate + self.step) if spread(costs) < self.low_spread else self.initial_rate


class _Settings(NamedTuple):
    population: int
    generations: int
    crossover_rate: float
    mutation: MutationSchedule
    stop_spread: float


def spread(costs: Table) -> float:
    """Return the standard deviation divided by the mean, so that thresholds on it hold in any unit of time."""
    return costs.std() / costs.mean()


def _evolve_strongly(
    state: LoadingState,
    decoder: Decoder,
    settings: _Settings,
    tries: int | None,
    budget: Budget,
    seed: int,
    bound: float,
) -> Table:
    count, fleets = len(state.containers), (len(state.agvs), len(state.yard_cranes))
    genome = Genome.of(count, fleets, *chromosome.group_by_crane(state))
    population = Population(
        genome,
        chromosome.decode,
        state,
        decoder,
        size=settings.population,
        tries=tries,
        decoding_steps=count * len(state.cranes),
        budget=budget,
        seed=seed,
        bound=bound,
    )
    rate = settings.mutation.initial_rate
    for _ in population.generations(settings.generations, lambda costs: spread(costs) < settings.stop_spread):
        costs = population.costs
        rate = settings.mutation.after(rate, costs)
        # Fitness is the lead over the worst, because makespans are too alike for 1 / makespan to favour any.
        population.breed(costs.max() - costs + 1, settings.crossover_rate, rate)
    return population.best


def _evolve_weakly(
    state: LoadingState, decoder: Decoder, settings: _Settings, budget: Budget, seed: int, bound: float
) -> Table:
    require_memory("the population", 36 * settings.population * len(state.containers))
    stream, rate = new_streams([seed])[0], settings.mutation.initial_rate
    members = weak_reading.random_population(state, *chromosome.group_by_crane(state), settings.population, stream)
    costs = weak_reading.makespans(state, members, decoder)
    best, best_cost = members[costs.argmin()].copy(), costs.min()
    budget.record(best_cost)
    for _ in budget.rounds(settings.generations):
        if best_cost <= bound or spread(costs) < settings.stop_spread or budget.spent:
            break
        members, costs = weak_reading.cross_all(state, members, costs, decoder, settings.crossover_rate, stream)
        rate = settings.mutation.after(rate, costs)
        weak_reading.mutate_all(state, members, costs, decoder, rate, stream)
        if costs.min() < best_cost:
            best, best_cost = members[costs.argmin()].copy(), costs.min()
            budget.record(best_cost)
    return best
