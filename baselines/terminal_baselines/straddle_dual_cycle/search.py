"""`search` for straddle carriers: anneal the carriers' routes and the imports' slots."""

import numpy as np

from terminal_baselines.exact.polish import polished
from terminal_baselines.heuristics.annealing import Annealer, Landscape
from terminal_baselines.heuristics.rounds import best_of, search_by
from terminal_baselines.straddle_dual_cycle import cp, plans, rules
from terminal_gym.compiler.jit import inlined
from terminal_gym.engine.budget import Budget
from terminal_gym.engine.states import record
from terminal_gym.engine.streams import integer, uniform
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Result
from terminal_gym.problems.straddle_dual_cycle import timing
from terminal_gym.problems.straddle_dual_cycle.checker import location_of
from terminal_gym.problems.straddle_dual_cycle.instance import StraddleInstance
from terminal_gym.problems.straddle_dual_cycle.layout import NEVER, NONE, empty_run
from terminal_gym.problems.straddle_dual_cycle.problem import PROBLEM
from terminal_gym.problems.straddle_dual_cycle.state import StraddleState

# One a hand-over, in their order. Pricing fills in `handover`.
_GENE = record("handover", counts="container carrier slot")
_NEAR = 8
HOT, COLD = 0.08, 0.008  # of the makespan's part in one container
_MEAN_WEIGHT = 0.7  # of the cranes' ends, in the cost
_SLOTS_TRIED = 6


def _anneal(instance: StraddleInstance, starts: list[Result], budget: Budget, seed: int, effort: float) -> Result:
    best = best_of([*starts, rules.solve(instance)])
    if budget.spent:
        return best
    count = len(instance.containers)
    unit, trials = best.objective / count, effort * min(2000 * count**2, 10**8 / count)
    landscape = Landscape(change, _price, None, HOT * unit, COLD * unit, trials)
    annealer = Annealer(instance, landscape, budget, seed, PROBLEM.lower_bound(instance))
    return best_of([best, annealer.schedule_from(genes_of(instance, best))])


solve = search_by(polished(_anneal, cp.search_from, is_small=lambda instance: len(instance.containers) <= 15))


def genes_of(instance: StraddleInstance, result: Result) -> Table:
    carriers, slots = (
        {name: index for index, name in enumerate(ids)} for ids in (instance.carrier_ids, instance.slots)
    )
    trips, genes = plans.operations_of(instance, result, "carrier"), []
    for index in (index for sequence in instance.sequences.values() for index in sequence):
        trip, leaves = trips[index], instance.containers[index].is_export
        slot = NONE if leaves else slots[location_of(trip)]
        genes.append((trip.end if leaves else trip.start, index, carriers[trip.resource], slot))
    return np.array(sorted(genes, key=lambda gene: gene[0]), _GENE)


@inlined
def change(state: StraddleState, room: None, genes: Table, stream: Table) -> None:
    for position in range(1, len(genes)):  # by time, so that neighbours in the list are rivals for the same carriers
        while position > 0 and genes[position - 1].handover > genes[position].handover:
            _swap(genes[position - 1], genes[position])
            position -= 1
    last, choice = len(genes) - 1, uniform(stream)
    first = integer(stream, 0, last)
    near = min(last, max(0, first + integer(stream, 1, integer(stream, 1, _NEAR)) * (2 * integer(stream, 0, 1) - 1)))
    if choice < 0.3:
        _find_slot(state, genes, first, stream)
        return
    if choice < 0.45:
        first = _shift(state, genes, first, near)
    # Two carriers change places from here on, or for a stretch.
    one, other = np.int64(genes[first].carrier), integer(stream, 0, state.vessel.carriers - 1)
    end = len(genes) if uniform(stream) < 0.7 else first + integer(stream, 1, _NEAR)
    for gene in genes[first:end]:
        if np.int64(gene.carrier) in (one, other):
            gene.carrier = one + other - gene.carrier
    for carrier in (one, other):
        before = first - 1
        while before >= 0 and genes[before].carrier != carrier:
            before -= 1
        if before >= 0 and uniform(stream) < 0.3:
            _find_slot(state, genes, before, stream)


@inlined
def _shift(state: StraddleState, genes: Table, position: int, target: int) -> int:
    """As far as its crane's order allows. Returns where it ends."""
    along, crane = 1 if target > position else -1, state.containers[genes[position].container].crane
    while position != target and state.containers[genes[position + along].container].crane != crane:
        _swap(genes[position], genes[position + along])
        position += along
    return position


@inlined
def _swap(first: Table, second: Table) -> None:
    first.handover, second.handover = second.handover, first.handover
    first.container, second.container = second.container, first.container
    first.carrier, second.carrier = second.carrier, first.carrier
    first.slot, second.slot = second.slot, first.slot


@inlined
def _find_slot(state: StraddleState, genes: Table, position: int, stream: Table) -> None:
    """For the first import from here on, the best of a few slots. Whoever had that one gets this import's."""
    while position < len(genes) and genes[position].slot == NONE:
        position += 1
    if position == len(genes):
        return
    gene, after = genes[position], position + 1
    while after < len(genes) and genes[after].carrier != gene.carrier:
        after += 1
    best, least = 0, NEVER
    for _ in range(integer(stream, 1, _SLOTS_TRIED)):
        slot = integer(stream, 0, state.vessel.slots - 1)
        way = 0
        if after < len(genes):
            way = state.to_slot[state.containers[gene.container].crane, slot]
            way += empty_run(state, state.vessel.cranes + slot, state.containers[genes[after].container].origin)
        if way < least:
            best, least = slot, way
    for rival in genes:
        if rival.slot == best:
            rival.slot = gene.slot
    gene.slot = best


@inlined
def _price(state: StraddleState, room: None, genes: Table, limit: float) -> tuple[float, float]:
    timing.clear_schedule(state)
    for gene in genes:
        hand_over(state, gene)
    return cost_of(state)


@inlined
def hand_over(state: StraddleState, gene: Table) -> None:
    container, carrier = state.containers[gene.container], state.carriers[gene.carrier]
    gene.handover = timing.handover_time(state, carrier, container, timing.approach_time(state, carrier, container))
    timing.serve(state, gene.container, gene.carrier, gene.handover)
    if gene.slot != NONE:
        timing.store(state, carrier, gene.slot)


@inlined
def cost_of(state: StraddleState) -> tuple[float, float]:
    vessel, ends = state.vessel, 0
    for index in range(vessel.cranes):
        ends += state.cranes[index].free_at
    return (vessel.makespan + _MEAN_WEIGHT * ends / vessel.cranes) / (1 + _MEAN_WEIGHT), float(vessel.makespan)
