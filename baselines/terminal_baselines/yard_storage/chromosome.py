"""The paper's chromosome: a group of integer genes for each kind of choice, with one gene for each container.

A gene of 0 leaves its choice to the greedy rule. Any other value names a carrier, a bay or a stack, or shifts a job in
time.
"""

import numpy as np

from terminal_baselines.heuristics.genes import PopulationScorer, action_at_rank
from terminal_baselines.yard_storage.greedy import MARGINS, score_actions
from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Result
from terminal_gym.problems.yard_storage import dynamics
from terminal_gym.problems.yard_storage.instance import YardStorageInstance
from terminal_gym.problems.yard_storage.state import BAYS, CARRIERS, JOBS, REHANDLES, YardState

_STORE_TIME, _STORE_CARRIER, _BAY, _STACK, _RETRIEVE_TIME, _RETRIEVE_CARRIER, _REHANDLE = range(7)
# How far each value of a time gene shifts its job, in multiples of a typical job's time.
_SHIFTS = (0, -1, 1, -2, 2, -4, 4)


class Chromosome:
    """The encoding on which `ga`, `tabu` and `tabu-sa` search a yard.

    Attributes:
        choices: The number of values that each gene can take.
    """

    def __init__(self, instance: YardStorageInstance) -> None:
        self._bench = PopulationScorer(instance)
        arrives = np.array([container.arrival is not None for container in instance.containers])
        leaves = np.array([container.due is not None for container in instance.containers])
        timed = leaves & (instance.minimise == "cost")
        carriers, stacks = len(instance.carrier_ids), max(bay.stacks for bay in instance.bays)
        groups = (
            *(arrives * options for options in (len(_SHIFTS) - 1, carriers, len(instance.bays), stacks)),
            *(timed * options for options in (len(_SHIFTS) - 1, carriers)),
            np.full(len(leaves), stacks),
        )
        self.choices = 1 + np.concatenate(groups)
        self._margin = self._safest_margin()

    def _safest_margin(self) -> float:
        """Try the margins until the greedy schedule has no late container, and return the cheapest one tried."""
        costs, state = {}, self._bench.states[0]
        for margin in MARGINS:
            (costs[margin],) = _score(state, self.greedy()[None], margin)
            if state.yard["lateness"] == 0 or state.yard["block_relocation"]:
                break
        return min(costs, key=lambda margin: costs[margin])

    def greedy(self) -> Table:
        """Return the genes of the greedy rule's schedule."""
        return np.zeros(len(self.choices), np.int64)

    def score(self, population: Table) -> Table:
        """Return the objective of each chromosome in `population`."""
        return self._bench.score(lambda state, part: _score(state, part, self._margin), population)

    def result(self, genes: Table) -> Result:
        """Return the schedule that the genes encode."""
        self.score(genes[None])
        return self._bench.result()


@kernel
def _score(state: YardState, population: Table, margin: float) -> Table:
    objectives, costs = np.empty(len(population)), np.empty(len(state.candidates))
    for index in range(len(population)):
        count = dynamics.reset(state)
        while count > 0:
            count = dynamics.step(state, _choose(state, population[index], costs, margin) if count > 1 else 0)
        objectives[index] = dynamics.bound(state)
    return objectives


@inlined
def _choose(state: YardState, genes: Table, costs: Table, margin: float) -> int:
    """Return the action that the genes choose in the current decision stage."""
    yard = state.yard
    wanted = -1 if yard.choosing == JOBS else _gene_choice(state, genes)
    if wanted >= 0:
        # If the gene's choice is not legal, take the next legal one.
        for action in range(yard.action_count):
            if state.candidates[action] >= wanted:
                return action
        return 0
    score_actions(state, costs, margin)
    if yard.choosing == JOBS:
        for action in range(yard.action_count):
            index = state.candidates[action]
            group = _RETRIEVE_TIME if state.containers[index].stored else _STORE_TIME
            costs[action] += _SHIFTS[genes[group * yard.containers + index]] * yard.typical_job_time
    return action_at_rank(costs, yard.action_count, 0)


@inlined
def _gene_choice(state: YardState, genes: Table) -> int:
    """Return the carrier, bay or stack that the current decision's gene names, or −1 if the gene is 0."""
    yard = state.yard
    index, container = yard.container, state.containers[yard.container]
    if yard.choosing == CARRIERS:
        group, first = _RETRIEVE_CARRIER if container.stored else _STORE_CARRIER, 0
    elif yard.choosing == BAYS:
        group, first = _BAY, yard.stations
    else:
        group, first = _STACK, state.locations[state.stacks[state.candidates[0]].location].first_stack
    if yard.choosing == REHANDLES:
        group, index = _REHANDLE, state.stacks[container.stack].top
    gene = genes[group * yard.containers + index]
    return first + gene - 1 if gene > 0 else -1
