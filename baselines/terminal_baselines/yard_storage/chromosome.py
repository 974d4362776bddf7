"""The paper's array of whole numbers: a group of genes for each kind of choice, with one gene a container.

A gene of 0 leaves its choice to the greedy rule. Any other names a carrier, bay or stack, or moves a job in time.
"""

import numpy as np

from terminal_baselines.heuristics.genes import Workbench, cheapest
from terminal_baselines.yard_storage.greedy import MARGINS, price_rows
from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Result
from terminal_gym.problems.yard_storage import dynamics
from terminal_gym.problems.yard_storage.instance import YardStorageInstance
from terminal_gym.problems.yard_storage.state import BAYS, CARRIERS, JOBS, REHANDLES, YardState

_STORE_TIME, _STORE_CARRIER, _BAY, _STACK, _RETRIEVE_TIME, _RETRIEVE_CARRIER, _REHANDLE = range(7)
# In typical jobs.
_SHIFTS = (0, -1, 1, -2, 2, -4, 4)


class Chromosome:
    def __init__(self, instance: YardStorageInstance) -> None:
        self._bench = Workbench(instance)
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
        """The first with which the greedy schedule has nothing late, or else the best."""
        costs, state = {}, self._bench.states[0]
        for margin in MARGINS:
            (costs[margin],) = _score(state, self.greedy()[None], margin)
            if state.yard["lateness"] == 0 or state.yard["in_order"]:
                break
        return min(costs, key=lambda margin: costs[margin])

    def greedy(self) -> Table:
        return np.zeros(len(self.choices), np.int64)

    def score(self, population: Table) -> Table:
        return self._bench.score(lambda state, part: _score(state, part, self._margin), population)

    def result(self, genes: Table) -> Result:
        self.score(genes[None])
        return self._bench.result()


@kernel
def _score(state: YardState, population: Table, margin: float) -> Table:
    objectives, costs = np.empty(len(population)), np.empty(len(state.candidates))
    for index in range(len(population)):
        rows = dynamics.reset(state)
        while rows > 0:
            rows = dynamics.step(state, _choose(state, population[index], costs, margin) if rows > 1 else 0)
        objectives[index] = dynamics.bound(state)
    return objectives


@inlined
def _choose(state: YardState, genes: Table, costs: Table, margin: float) -> int:
    yard = state.yard
    wanted = -1 if yard.choosing == JOBS else _named(state, genes)
    if wanted >= 0:
        # Where the one named is not on offer, the next is taken.
        for row in range(yard.rows):
            if state.candidates[row] >= wanted:
                return row
        return 0
    price_rows(state, costs, margin)
    if yard.choosing == JOBS:
        for row in range(yard.rows):
            index = state.candidates[row]
            group = _RETRIEVE_TIME if state.containers[index].stored else _STORE_TIME
            costs[row] += _SHIFTS[genes[group * yard.containers + index]] * yard.unit_time
    return cheapest(costs, yard.rows, 0)


@inlined
def _named(state: YardState, genes: Table) -> int:
    """The carrier, location or stack that this turn's gene names, or -1."""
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
