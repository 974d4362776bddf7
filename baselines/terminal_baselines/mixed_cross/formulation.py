"""The choice of berths, cranes, blocks and loops as one mixed-integer linear program.

A loop runs between berths, whichever ships lie there, so its length is a constant. Each mooring has its own variables
for blocks and containers, so its working hours are a constant too.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from ortools.linear_solver.python.model_builder import LinearExpr, Model, Variable

from terminal_baselines.exact.common import while_time_remains
from terminal_baselines.exact.scip import Values
from terminal_gym.engine.budget import Budget
from terminal_gym.model.result import Result
from terminal_gym.problems.mixed_cross.instance import NUDGE, MixedCrossInstance, Ship
from terminal_gym.problems.mixed_cross.plan import Loop, Plan, as_result, call_of


class Mooring(NamedTuple):
    """One way to serve a ship: a berth, and a number of quay cranes."""

    ship: Ship
    berth: str
    cranes: int


class Stop(NamedTuple):
    """A block, as served from a berth."""

    berth: str
    block: str


# A route is an inbound stop and then an outbound stop, or either one alone.
Route = tuple[Stop, ...]


def all_moorings(instance: MixedCrossInstance) -> list[Mooring]:
    return [
        Mooring(ship, berth, cranes)
        for ship in instance.ships
        for berth, cranes in product(instance.berths, instance.crane_choices(ship))
    ]


def model_size(instance: MixedCrossInstance, moorings: Sequence[Mooring], with_fleet: bool) -> float:
    """Estimate the number of the model's variables, which outnumber its constraints."""
    berths = len({mooring.berth for mooring in moorings})
    inbound, outbound = berths * len(instance.inbound_blocks), berths * len(instance.outbound_blocks)
    routes = inbound + outbound + (0 if instance.mode == "separate" else inbound * outbound)
    return (routes * with_fleet + inbound + outbound) * 2 * len(moorings) / berths + routes


class Formulation:
    """The model over the given moorings. Without the limit on the fleet, it is a far smaller relaxation."""

    def __init__(
        self, instance: MixedCrossInstance, moorings: Sequence[Mooring], with_fleet: bool, budget: Budget
    ) -> None:
        self.instance, self.model, self._budget = instance, Model(), budget
        self._moored: dict[Mooring, Variable] = {}
        self._uses: dict[Mooring, dict[str, Variable]] = {}
        self._moves: dict[Stop, dict[Mooring, Variable]] = defaultdict(dict)
        self._trips: dict[Route, Variable] = {}
        self._trailers: dict[Route, Variable] = {}
        self._costs: list[tuple[float, Variable]] = []
        for number, mooring in enumerate(while_time_remains(moorings, budget), start=1):
            self._add_mooring(mooring, number)
        self._assign_berths()
        self._add_routes(with_fleet)
        if with_fleet:
            self._add_fleet()
        coefficients, variables = zip(*self._costs, strict=True)
        self.model.minimize(LinearExpr.weighted_sum(variables, coefficients))

    def _add_mooring(self, mooring: Mooring, number: int) -> None:
        """Add a mooring's variables. The yard cranes' capacity implies the paper's constraint 10."""
        instance, model, (ship, berth, cranes) = self.instance, self.model, mooring
        moored = self._moored[mooring] = model.new_bool_var(f"moored_{number}")
        capacity, uses = instance.capacity(ship, cranes), self._uses.setdefault(mooring, {})
        self._costs.append((instance.equipment_cost(ship, cranes, 0), moored))
        for side, containers, blocks in (
            ("in", ship.inbound, instance.inbound_blocks),
            ("out", ship.outbound, instance.outbound_blocks),
        ):
            if containers == 0:
                continue
            for index, block in enumerate(blocks, start=1):
                uses[block] = model.new_bool_var(f"uses_{number}_{side}{index}")
                moves = model.new_num_var(0, min(capacity, containers), f"moves_{number}_{side}{index}")
                self._moves[Stop(berth, block)][mooring] = moves
                self._costs.append((instance.hours(ship, cranes) * instance.costs.yard_crane, uses[block]))
                model.add(uses[block] <= moored)
                model.add(moves <= min(capacity, containers) * uses[block])
            moved = LinearExpr.sum([self._moves[Stop(berth, block)][mooring] for block in blocks])
            model.add(moved == containers * moored)
            model.add(LinearExpr.sum([uses[block] for block in blocks]) >= -(-containers // capacity) * moored)

    def _assign_berths(self) -> None:
        """Give each ship exactly one mooring, and each berth at most one."""
        by_ship, by_berth = defaultdict(list), defaultdict(list)
        for mooring, moored in self._moored.items():
            by_ship[mooring.ship.id].append(moored)
            by_berth[mooring.berth].append(moored)
        for choices in by_ship.values():
            self.model.add(LinearExpr.sum(choices) == 1)
        for choices in by_berth.values():
            self.model.add(LinearExpr.sum(choices) <= 1)

    def _routes(self, with_fleet: bool) -> Iterator[Route]:
        alone = {stop: self._length((stop,)) for stop in self._moves}
        yield from ((stop,) for stop in alone)
        if self.instance.mode != "separate":
            inbound_blocks = set(self.instance.inbound_blocks)
            inbound = [stop for stop in alone if stop.block in inbound_blocks]
            outbound = [stop for stop in alone if stop.block not in inbound_blocks]
            for first in while_time_remains(inbound, self._budget):
                # A loop that saves no metres can still save a trailer.
                yield from (
                    (first, second)
                    for second in outbound
                    if with_fleet or self._length((first, second)) <= alone[first] + alone[second]
                )

    def _length(self, route: Route) -> int:
        places = [route[0].berth, *(stop.block for stop in route), route[-1].berth, route[0].berth]
        return sum(map(self.instance.distance, places, places[1:]))

    def _add_routes(self, with_fleet: bool) -> None:
        """Add each route's trips, which must carry all the containers at each stop."""
        most = {
            stop: max(moves.upper_bound for moves in by_mooring.values()) for stop, by_mooring in self._moves.items()
        }
        through = defaultdict(list)
        for number, route in enumerate(self._routes(with_fleet), start=1):
            trips = self._trips[route] = self.model.new_int_var(0, min(most[stop] for stop in route), f"trips_{number}")
            self._costs.append((self.instance.metre_cost * self._length(route), trips))
            for stop in route:
                through[stop].append(trips)
        for stop, by_mooring in self._moves.items():
            self.model.add(LinearExpr.sum(through[stop]) == LinearExpr.sum(list(by_mooring.values())))

    def _add_fleet(self) -> None:
        """Add each route's trailers, and the limit on their sum.

        A trailer's reach depends on the mooring. So at each stop a route's trips are split among the berth's moorings,
        of which only the chosen one can have any.
        """
        instance, model = self.instance, self.model
        parts: dict[Stop, list[list[Variable]]] = defaultdict(list)
        serving = defaultdict(list)
        reaches = {
            stop: [instance.reach(mooring.ship, mooring.cranes) for mooring in by_mooring]
            for stop, by_mooring in self._moves.items()
        }
        for number, (route, trips) in enumerate(while_time_remains(self._trips.items(), self._budget), start=1):
            trailers = self._trailers[route] = model.new_int_var(0, instance.trailers, f"trailers_{number}")
            model.add(trips <= trips.upper_bound * trailers)
            length = self._length(route)
            for end, stop in enumerate(route, start=1):
                split = [
                    model.new_num_var(0, trips.upper_bound, f"part_{number}_{end}_{index + 1}")
                    for index in range(len(reaches[stop]))
                ]
                model.add(LinearExpr.sum(split) == trips)
                model.add(LinearExpr.weighted_sum(split, [length / reach for reach in reaches[stop]]) <= trailers)
                parts[stop].append(split)
                serving[stop].append(trailers)
        for stop, by_mooring in while_time_remains(self._moves.items(), self._budget):
            for moves, split_off in zip(by_mooring.values(), zip(*parts[stop], strict=True), strict=True):
                model.add(LinearExpr.sum(split_off) == moves)
            # A block without a loop only adds cost.
            model.add(
                LinearExpr.sum(serving[stop])
                >= LinearExpr.sum([self._uses[mooring][stop.block] for mooring in by_mooring])
            )
        model.add(LinearExpr.sum(list(self._trailers.values())) <= instance.trailers)

    def hint(self, result: Result) -> None:
        """Give the solver a plan to start from."""
        plan = Plan.of(result)
        calls, berth_of = {call.job: call for call in plan.operations}, plan.berth_of
        for mooring, moored in self._moored.items():
            call = calls[mooring.ship.id]
            chosen = (call.resource, call.quay_cranes) == (mooring.berth, mooring.cranes)
            self.model.add_hint(moored, int(chosen))
            for block, used in self._uses[mooring].items():
                self.model.add_hint(used, int(chosen and block in (*call.inbound_blocks, *call.outbound_blocks)))
        if self._trailers:
            loops = {_route_of(loop, berth_of): loop for loop in plan.loops}
            for route, trailers in self._trailers.items():
                self.model.add_hint(trailers, loops[route].trailers if route in loops else 0)

    def result(self, values: Values) -> Result | None:
        """Return the solution with the fewest trailers on each loop, or None if they exceed the fleet."""
        instance, calls, loops = self.instance, [], []
        at_berth = {mooring.berth: mooring for mooring, moored in self._moored.items() if values(moored) > 0.5}
        for mooring in at_berth.values():
            used = {block for block, uses in self._uses[mooring].items() if values(uses) > 0.5}
            sides = (
                [block for block in side if block in used]
                for side in (instance.inbound_blocks, instance.outbound_blocks)
            )
            calls.append(call_of(instance, *mooring, *sides))
        for route, variable in self._trips.items():
            if trips := round(values(variable)):
                loops.append(self._loop(route, trips, at_berth))
        if sum(loop.trailers for loop in loops) > instance.trailers:
            return None
        return as_result(
            instance, calls, loops, sum(coefficient * round(values(term)) for coefficient, term in self._costs)
        )

    def _loop(self, route: Route, trips: int, at_berth: Mapping[str, Mooring]) -> Loop:
        fields: dict[str, str] = {}
        reach = math.inf
        for berth, block in route:
            ship, _, cranes = at_berth[berth]
            inbound = block in self.instance.inbound_blocks
            fields |= (
                {"unloads": ship.id, "inbound_block": block} if inbound else {"loads": ship.id, "outbound_block": block}
            )
            reach = min(reach, self.instance.reach(ship, cranes))
        trailers = max(1, math.ceil(trips * self._length(route) / (reach * NUDGE)))
        return Loop.from_dict({**fields, "trips": trips, "trailers": trailers})


def _route_of(loop: Loop, berth_of: Mapping[str, str]) -> Route:
    blocks = (block for block in (loop.inbound_block, loop.outbound_block) if block is not None)
    return tuple(Stop(berth_of[ship], block) for ship, block in zip(loop.ships, blocks, strict=True))
