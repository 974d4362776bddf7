"""The solver `search` for straddle carriers: simulated annealing on the carriers' routes and the imports' slots."""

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

# A solution has one gene for each hand-over, in their order. Evaluating it fills in the time `handover`.
_GENE = record("handover", counts="container carrier slot")
_NEAR = 8  # the greatest distance of a local move, in genes
START_TEMPERATURE, END_TEMPERATURE = (
    0.08,
    0.008,
)  # the first and last temperatures, as fractions of the makespan per container
_MEAN_WEIGHT = 0.7  # the weight of the cranes' mean end in the cost, where the makespan has 1
_MAX_SLOTS_TRIED = 6


def _anneal(instance: StraddleInstance, starts: list[Result], budget: Budget, seed: int, effort: float) -> Result:
    """Anneal from the best of `starts` and the dispatching rule's schedule, and return a schedule that is no worse."""
    best = best_of([*starts, rules.solve(instance)])
    if budget.spent:
        return best
    count = len(instance.containers)
    unit, trials = best.objective / count, effort * min(2000 * count**2, 10**8 / count)
    landscape = Landscape(change, _evaluate, None, START_TEMPERATURE * unit, END_TEMPERATURE * unit, trials)
    annealer = Annealer(instance, landscape, budget, seed, PROBLEM.lower_bound(instance))
    return best_of([best, annealer.schedule_from(genes_of(instance, best))])


solve = search_by(polished(_anneal, cp.search_from, is_small=lambda instance: len(instance.containers) <= 15))


def genes_of(instance: StraddleInstance, result: Result) -> Table:
    """Encode a schedule as genes, in the order of its hand-overs."""
    carriers, slots = (
        {name: index for index, name in enumerate(ids)} for ids in (instance.carrier_ids, instance.slots)
    )
    trips, genes = plans.operations_of(instance, result, "carrier"), []
    for index in (index for sequence in instance.sequences.values() for index in sequence):
        trip, is_export = trips[index], instance.containers[index].is_export
        slot = NONE if is_export else slots[location_of(trip)]
        genes.append((trip.end if is_export else trip.start, index, carriers[trip.resource], slot))
    return np.array(sorted(genes, key=lambda gene: gene[0]), _GENE)


@inlined
def change(state: StraddleState, scratch: None, genes: Table, stream: Table) -> None:
    """Apply one random move to `genes`, in place: a new slot, or an exchange between two carriers."""
    # Sort by hand-over time, so that neighbouring genes compete for the same carriers.
    for position in range(1, len(genes)):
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
    # Two carriers exchange their containers from here on, or over a short stretch.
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
    """Move a gene towards `target` as far as its crane's order allows, and return its new position."""
    direction, crane = 1 if target > position else -1, state.containers[genes[position].container].crane
    while position != target and state.containers[genes[position + direction].container].crane != crane:
        _swap(genes[position], genes[position + direction])
        position += direction
    return position


@inlined
def _swap(first: Table, second: Table) -> None:
    first.handover, second.handover = second.handover, first.handover
    first.container, second.container = second.container, first.container
    first.carrier, second.carrier = second.carrier, first.carrier
    first.slot, second.slot = second.slot, first.slot


@inlined
def _find_slot(state: StraddleState, genes: Table, position: int, stream: Table) -> None:
    """Give the first import from `position` on the quickest of a few random slots.

    If another import has that slot, the two swap.
    """
    while position < len(genes) and genes[position].slot == NONE:
        position += 1
    if position == len(genes):
        return
    gene, after = genes[position], position + 1
    while after < len(genes) and genes[after].carrier != gene.carrier:
        after += 1
    best, least = 0, NEVER
    for _ in range(integer(stream, 1, _MAX_SLOTS_TRIED)):
        slot = integer(stream, 0, state.vessel.slots - 1)
        travel = 0
        if after < len(genes):
            travel = state.to_slot[state.containers[gene.container].crane, slot]
            travel += empty_run(state, state.vessel.cranes + slot, state.containers[genes[after].container].origin)
        if travel < least:
            best, least = slot, travel
    for other in genes:
        if other.slot == best:
            other.slot = gene.slot
    gene.slot = best


@inlined
def _evaluate(state: StraddleState, scratch: None, genes: Table, limit: float) -> tuple[float, float]:
    """Build the genes' schedule in `state`, and return its cost and its makespan."""
    timing.clear_schedule(state)
    for gene in genes:
        hand_over(state, gene)
    return cost_of(state)


@inlined
def hand_over(state: StraddleState, gene: Table) -> None:
    """Schedule one gene's container as early as possible, and record its hand-over time in the gene."""
    container, carrier = state.containers[gene.container], state.carriers[gene.carrier]
    gene.handover = timing.handover_time(state, carrier, container, timing.approach_time(state, carrier, container))
    timing.serve(state, gene.container, gene.carrier, gene.handover)
    if gene.slot != NONE:
        timing.store(state, carrier, gene.slot)


@inlined
def cost_of(state: StraddleState) -> tuple[float, float]:
    """Return the annealing cost and the makespan of the schedule in `state`.

    The cost blends the makespan with the cranes' mean end, so that it also falls when a crane that is not the last
    gains time.
    """
    vessel, ends = state.vessel, 0
    for index in range(vessel.cranes):
        ends += state.cranes[index].free_at
    return (vessel.makespan + _MEAN_WEIGHT * ends / vessel.cranes) / (1 + _MEAN_WEIGHT), float(vessel.makespan)
