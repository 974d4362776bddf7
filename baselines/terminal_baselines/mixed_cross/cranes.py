"""Searches the ships' numbers of quay cranes, and anneals the rest of the plan for each choice.

One more quay crane saves several per cent of the cost, but needs more trailers. Whether a tight fleet can serve it is
known only after the loops are packed again, so the annealing cannot treat a crane as one more move.
"""

import copy
import math
from collections.abc import Iterator, Sequence
from itertools import product
from statistics import fmean
from typing import NamedTuple

import numpy as np

from terminal_baselines.heuristics.annealing import Annealer, Found, Landscape
from terminal_baselines.mixed_cross import routing
from terminal_baselines.mixed_cross.routing import BERTH, CRANES, PLACES, TRIPS, UNFIT
from terminal_gym.base.limits import MAX_MACHINES
from terminal_gym.engine.budget import Budget
from terminal_gym.errors import NoScheduleError
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Result
from terminal_gym.problems.mixed_cross.instance import NUDGE, MixedCrossInstance, least_blocks
from terminal_gym.problems.mixed_cross.plan import Loop, Plan, as_result, call_of
from terminal_gym.problems.mixed_cross.problem import PROBLEM
from terminal_gym.problems.mixed_cross.state import INBOUND, NONE, OUTBOUND

Cranes = tuple[int, ...]  # each ship's number of quay cranes

_CHAINS, _TRIALS = 2, 4 * 10**6  # without a time limit, the trials of the whole search
# The fraction of the work that one attempt at other cranes may take, and that is kept for the best cranes.
_ATTEMPT, _KEPT = 0.05, 0.25
# The last runs, each with its fraction of the work left and its heat.
_FINAL = ((0.3, 0.85), (0.4, 0.65), (0.5, 0.55), (1.0, 0.35))
# The penalty and the temperatures are multiples of the cost of one trailer that drives throughout a ship's stay.
_PENALTY, _HOT, _COLD = 6.0, 1.0, 0.002
_RETRY = 0.1  # each failed attempt at the same cranes counts as this much more shortage
_HOPE = 1.05  # cranes are tried if the present loops would need at most this multiple of the fleet with them
_SPARE_LOOPS = 16


def anneal(
    instance: MixedCrossInstance, start: Result | None, budget: Budget, seed: int, effort: float
) -> Result | None:
    """Return the best plan found from `start`, or None if none fits the fleet."""
    if budget.spent:
        return start
    try:
        template = _annealer(instance, budget.part(1, subproblem=True), seed, effort)
    except NoScheduleError:  # the fallback completion needs more trailers than any fleet has
        return start
    nearest, choices, left = template.state.nearest, _Choices(instance), 1.0
    best = template.evaluate(_one_way(instance, nearest) if start is None else _genes_of(instance, start))

    def run(cranes: Cranes, fraction: float, heat: float, goal: float) -> Found:
        """Anneal the best plan with these cranes, for this fraction of the work left or until it costs only `goal`."""
        annealer = copy.copy(template)  # an annealer that has reached its bound does not run again
        annealer.bound = max(goal, template.bound)
        starts = [_with_cranes(instance, nearest, best.genes, cranes)] * _CHAINS
        found = annealer.cool(starts, fraction if budget.timed else fraction * left, heat)[0]
        if found.objective < UNFIT:
            budget.record(round(found.objective, 6))
        return found

    while left > _KEPT and best.objective > template.bound and not budget.spent:
        if (choice := choices.most_promising(best)) is None:
            break
        found = run(choice.cranes, _ATTEMPT / left, 1.0, choice.goal)
        choices.note(choice.cranes, found.objective)
        best = min(best, found, key=_objective)
        if budget.timed:
            left = budget.remaining / budget.time_limit
        elif found.objective > choice.goal:
            left -= _ATTEMPT
    for fraction, heat in _FINAL:
        if budget.spent:
            break
        best = min(best, run(_cranes_of(instance, best.genes), fraction, heat, 0.0), key=_objective)
        left *= 1 - fraction
    return _result(instance, best) if best.objective < UNFIT else None


def _objective(found: Found) -> float:
    return found.objective


def _annealer(instance: MixedCrossInstance, budget: Budget, seed: int, effort: float) -> Annealer:
    ships = instance.ships
    hours = fmean(instance.hours(ship, instance.crane_choices(ship)[-1]) for ship in ships)
    unit = instance.costs.trailer * hours or 1.0
    scratch = np.zeros(len(ships) * PLACES, np.bool_), np.zeros(sum(ship.moves for ship in ships))
    workspace = routing.Workspace(instance.trailers, _PENALTY * unit, *scratch)
    landscape = Landscape(routing.change, routing.evaluate, workspace, _HOT * unit, _COLD * unit, effort * _TRIALS)
    # A state can be loaded only if an episode can begin, so it gets an ample fleet. The workspace has the true one.
    ample = instance.model_copy(update={"trailers": MAX_MACHINES})
    return Annealer(ample, landscape, budget, seed, PROBLEM.lower_bound(instance))


class _Choice(NamedTuple):
    """Quay cranes to try, and the objective at which the attempt has succeeded."""

    cranes: Cranes
    goal: float


class _Choices:
    """Ranks the choices of quay cranes that may lower the cost, by what earlier attempts have shown."""

    def __init__(self, instance: MixedCrossInstance) -> None:
        self._instance = instance
        self._costs = [
            {
                cranes: instance.equipment_cost(ship, cranes, sum(least_blocks(instance, ship, cranes)))
                for cranes in instance.crane_choices(ship)
            }
            for ship in instance.ships
        ]
        self._shortages: dict[Cranes, list[float]] = {}

    def note(self, cranes: Cranes, objective: float) -> None:
        """Remember how short of trailers an attempt at these cranes ended."""
        self._shortages.setdefault(cranes, []).append(max(0.0, objective / UNFIT - 1))

    def most_promising(self, best: Found) -> _Choice | None:
        """Return what to try after the plan `best`, or None if no cheaper choice is likely to fit the fleet."""
        present, loads = _cranes_of(self._instance, best.genes), _loads(self._instance, best.genes)
        if best.objective >= UNFIT:
            return _Choice(present, UNFIT / 2)
        spare, ranked = _HOPE * self._instance.trailers - sum(loads), []
        for changes in self._changes(present):
            saving = sum(self._costs[ship][present[ship]] - self._costs[ship][count] for ship, count in changes.items())
            more_load = sum(loads[ship] * (count / present[ship] - 1) for ship, count in changes.items())
            if saving > 1e-6 * best.objective and more_load <= spare:
                cranes = tuple(changes.get(ship, count) for ship, count in enumerate(present))
                shortages = self._shortages.get(cranes, [])
                doubt = min(shortages, default=0) + _RETRY * len(shortages)
                ranked.append((doubt, more_load / saving, _Choice(cranes, best.objective - saving / 2)))
        return min(ranked)[-1] if ranked else None

    def _changes(self, present: Cranes) -> Iterator[dict[int, int]]:
        """Yield each way to give one ship other cranes, alone or while another ship gives up one."""
        for ship, costs in enumerate(self._costs):
            for count in (count for count in costs if costs[count] < costs[present[ship]]):
                yield {ship: count}
                for other, fewer in enumerate(cranes - 1 for cranes in present):
                    if other != ship and fewer in self._costs[other]:
                        yield {ship: count, other: fewer}


def _cranes_of(instance: MixedCrossInstance, genes: Table) -> Cranes:
    return tuple(genes[1 : 1 + len(instance.ships), CRANES].tolist())


def _loops_of(instance: MixedCrossInstance, genes: Table) -> list[list[int]]:
    return genes[1 + len(instance.ships) : genes[0, 0]].tolist()


def _packed(berths: Sequence[int], cranes: Sequence[int], loops: Sequence[Sequence[int]]) -> Table:
    rows = [(1 + len(berths) + len(loops), 0, 0), *zip(berths, cranes, [0] * len(berths), strict=True), *loops]
    return np.pad(np.array(rows, np.int32), ((0, _SPARE_LOOPS + len(loops) // 2), (0, 0)))


def _genes_of(instance: MixedCrossInstance, result: Result) -> Table:
    plan, place = Plan.of(result), {name: index for index, name in enumerate(instance.places)}
    number = {ship.id: index for index, ship in enumerate(instance.ships)}
    calls = sorted(plan.operations, key=lambda call: number[call.job])

    def stop(ship: str | None, block: str | None) -> int:
        return NONE if ship is None or block is None else number[ship] * PLACES + place[block]

    loops = [
        (stop(loop.unloads, loop.inbound_block), stop(loop.loads, loop.outbound_block), loop.trips)
        for loop in plan.loops
    ]
    return _packed([place[call.resource] for call in calls], [call.quay_cranes for call in calls], loops)


def _one_way(instance: MixedCrossInstance, nearest: Table) -> Table:
    """Return the genes of one-way loops, with the berths in order and the fewest quay cranes."""
    ships = instance.ships
    loops = [(index * PLACES, NONE, ship.inbound) for index, ship in enumerate(ships)]
    loops += [(NONE, index * PLACES, ship.outbound) for index, ship in enumerate(ships)]
    unequipped = _packed(range(len(ships)), [0] * len(ships), loops)
    return _with_cranes(instance, nearest, unequipped, tuple(instance.crane_choices(ship)[0] for ship in ships))


def _with_cranes(instance: MixedCrossInstance, nearest: Table, genes: Table, cranes: Cranes) -> Table:
    """Return the genes with these quay cranes. A ship whose cranes change fills its nearest blocks afresh."""
    berths, loops = genes[1 : 1 + len(cranes), BERTH].tolist(), _loops_of(instance, genes)
    for ship, side in product(range(len(cranes)), (INBOUND, OUTBOUND)):
        if cranes[ship] != genes[1 + ship, CRANES]:
            capacity, moved = instance.capacity(instance.ships[ship], cranes[ship]), 0
            for loop in [loop for loop in loops if loop[side] // PLACES == ship]:
                loops.remove(loop)
                while loop[TRIPS]:
                    rank, filled = divmod(moved, capacity)
                    part = loop.copy()
                    part[side] = ship * PLACES + int(nearest[berths[ship], side, rank])
                    part[TRIPS] = min(loop[TRIPS], capacity - filled)
                    loops.append(part)
                    loop[TRIPS], moved = loop[TRIPS] - part[TRIPS], moved + part[TRIPS]
    return _packed(berths, cranes, loops)


def _work(instance: MixedCrossInstance, genes: Table, loop: Sequence[int]) -> float:
    """Return the trailers that the loop needs, as a fraction."""
    stops = [divmod(stop, PLACES) for stop in loop[:TRIPS] if stop != NONE]
    start, end = (int(genes[1 + stops[index][0], BERTH]) for index in (0, -1))
    places = [instance.places[place] for place in (start, *(block for _, block in stops), end, start)]
    reach = min(instance.reach(instance.ships[ship], int(genes[1 + ship, CRANES])) for ship, _ in stops)
    return loop[TRIPS] * sum(map(instance.distance, places, places[1:])) / (reach * NUDGE)


def _loads(instance: MixedCrossInstance, genes: Table) -> list[float]:
    """Return the work of each ship's loops, in trailers. The ships of a cross loop get half each."""
    loads = [0.0] * len(instance.ships)
    for loop in _loops_of(instance, genes):
        work, stops = _work(instance, genes, loop), [stop for stop in loop[:TRIPS] if stop != NONE]
        for stop in stops:
            loads[stop // PLACES] += work / len(stops)
    return loads


def _result(instance: MixedCrossInstance, found: Found) -> Result:
    genes, places, loops = found.genes, instance.places, []
    blocks: list[tuple[set[int], set[int]]] = [(set(), set()) for _ in instance.ships]
    for loop in sorted(_loops_of(instance, genes)):
        fields: dict[str, str | int] = {}
        for side, role, name in ((INBOUND, "unloads", "inbound_block"), (OUTBOUND, "loads", "outbound_block")):
            if loop[side] != NONE:
                ship, block = divmod(loop[side], PLACES)
                fields |= {role: instance.ships[ship].id, name: places[block]}
                blocks[ship][side].add(block)
        trailers = max(1, math.ceil(_work(instance, genes, loop)))
        loops.append(Loop.from_dict(fields | {"trips": loop[TRIPS], "trailers": trailers}))
    calls = [
        call_of(instance, ship, places[berth], cranes, *([places[block] for block in sorted(side)] for side in sides))
        for ship, (berth, cranes, _), sides in zip(instance.ships, genes[1:].tolist(), blocks, strict=False)
    ]
    return as_result(instance, calls, loops, found.objective)
