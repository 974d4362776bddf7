"""The independent checker: the rules and the paper's equation 7 in plain Python, sharing no arithmetic with solvers."""

from collections import Counter
from collections.abc import Iterable, Mapping

from terminal_gym.errors import InvalidScheduleError, quote
from terminal_gym.model.operations import by_stage_and_job, mention
from terminal_gym.model.result import Result
from terminal_gym.problems.mixed_cross.instance import MixedCrossInstance, Ship
from terminal_gym.problems.mixed_cross.plan import Call, Loop, Plan, legs

# A limit may be exceeded by this factor, to allow for rounding: rates need not be whole numbers.
_TOLERANCE = 1 + 1e-9


def check(instance: MixedCrossInstance, result: Result) -> float:
    """Return the plan's cost, or raise InvalidScheduleError with the name of the rule that it breaks."""
    ships = {ship.id: ship for ship in instance.ships}
    by_stage_and_job(result, ships, {"berth": instance.berths})
    plan = Plan.of(result)
    calls = {call.job: call for call in plan.operations}
    ship_at: dict[str, str] = {}
    for call in plan.operations:
        if call.resource in ship_at:
            raise InvalidScheduleError("berth", f"ships {ship_at[call.resource]} and {mention(call)} share a berth")
        ship_at[call.resource] = mention(call)
        _check_call(instance, ships[call.job], call)
    hours = {name: _hours(instance, ships[name], call) for name, call in calls.items()}
    metres, berth_of = 0, plan.berth_of
    for position, loop in enumerate(plan.loops):
        _check_route(instance, calls, loop, f"loops[{position}]")
        driven = loop.trips * sum(instance.distance(leg.origin, leg.destination) for leg in legs(loop, berth_of))
        time = min(hours[ship] for ship in loop.ships)
        if driven / 1000 > loop.trailers * instance.trailer_speed * time * _TOLERANCE:
            raise InvalidScheduleError(
                "trailers",
                f"loops[{position}] of ship {' and '.join(map(quote, dict.fromkeys(loop.ships)))}: {loop.trailers} "
                f"trailers cannot drive {driven / 1000:,.3f} km in {time:.3f} h",
            )
        metres += driven
    for ship in instance.ships:
        _check_containers(instance, ship, hours[ship.id], plan.loops)
    if (trailers := sum(loop.trailers for loop in plan.loops)) > instance.trailers:
        raise InvalidScheduleError("fleet", f"the loops have {trailers} trailers, and the fleet {instance.trailers}")
    return sum(cost_terms(instance, plan.operations, metres / 1000).values())


def cost_terms(instance: MixedCrossInstance, calls: Iterable[Call], kilometres: float) -> dict[str, float]:
    """Return the five terms of the paper's equation 7, given the kilometres of all loops."""
    ships, costs = {ship.id: ship for ship in instance.ships}, instance.costs
    berth_hours = quay_crane_hours = yard_crane_hours = 0.0
    for call in calls:
        hours = _hours(instance, ships[call.job], call)
        berth_hours += hours + instance.berthing_time / 3600
        quay_crane_hours += hours * call.quay_cranes
        yard_crane_hours += hours * (len(call.inbound_blocks) + len(call.outbound_blocks))
    return {
        "berth_cost": berth_hours * costs.berth,
        "quay_crane_cost": quay_crane_hours * costs.quay_crane,
        "travel_cost": kilometres / instance.trailer_speed * costs.trailer,
        "yard_crane_cost": yard_crane_hours * costs.yard_crane,
        "idle_cost": quay_crane_hours * costs.idle_trailer / 4,
    }


def _hours(instance: MixedCrossInstance, ship: Ship, call: Call) -> float:
    return (ship.inbound + ship.outbound) / (instance.quay_rate * call.quay_cranes)


def _check_call(instance: MixedCrossInstance, ship: Ship, call: Call) -> None:
    """Check a ship's quay cranes, its blocks, and the times of its stay."""
    name, cranes = f"ship {mention(call)}", call.quay_cranes
    if not 1 <= cranes <= ship.max_cranes:
        raise InvalidScheduleError("quay_cranes", f"{name} has {cranes} quay cranes, and takes 1 to {ship.max_cranes}")
    if 2 * cranes > ship.bays + 1:
        raise InvalidScheduleError("quay_cranes", f"{name} has too few bays, {ship.bays}, for {cranes} quay cranes")
    for side in ("inbound_blocks", "outbound_blocks"):
        for block, count in Counter(getattr(call, side)).items():
            if block not in getattr(instance, side):
                raise InvalidScheduleError("blocks", f"{name}: {quote(block)} is not one of the terminal's {side}")
            if count > 1:
                raise InvalidScheduleError("blocks", f"{name} has the block {quote(block)} twice")
    blocks = len(call.inbound_blocks) + len(call.outbound_blocks)
    if cranes * instance.quay_rate > blocks * instance.yard_rate * _TOLERANCE:
        raise InvalidScheduleError("yard_pace", f"{name}: {blocks} yard cranes are slower than {cranes} quay cranes")
    stay = 3600 * _hours(instance, ship, call) + instance.berthing_time
    if stay >= ship.deadline or call.end > ship.deadline:
        raise InvalidScheduleError(
            "deadline", f"{name} stays {max(stay, call.end):,.0f} s, and must leave before {ship.deadline:,}"
        )
    if call.start != 0 or stay > call.end * _TOLERANCE:
        raise InvalidScheduleError("duration", f"{name} must start at 0 and last at least {stay:,.1f}")


def _check_route(instance: MixedCrossInstance, calls: Mapping[str, Call], loop: Loop, name: str) -> None:
    """Check that a loop uses its ships' blocks, has a trip and a trailer, and suits the mode."""
    for ship, block, side in (
        (loop.unloads, loop.inbound_block, "inbound_blocks"),
        (loop.loads, loop.outbound_block, "outbound_blocks"),
    ):
        if ship is None:
            continue
        if ship not in calls:
            raise InvalidScheduleError("loop", f"{name} serves the unknown ship {quote(ship)}")
        if block not in getattr(calls[ship], side):
            raise InvalidScheduleError("loop", f"{name}: {quote(block)} is not one of ship {quote(ship)}'s {side}")
    if loop.trips < 1 or loop.trailers < 1:
        raise InvalidScheduleError("loop", f"{name} must have at least one trip and one trailer")
    if instance.mode == "separate" and loop.kind != "one_way":
        raise InvalidScheduleError("mode", f"{name} is a {loop.kind} loop, but the mode is separate")


def _check_containers(instance: MixedCrossInstance, ship: Ship, hours: float, loops: Iterable[Loop]) -> None:
    """Check that the loops move exactly the ship's containers, and overload none of its yard cranes."""
    inbound: Counter[str | None] = Counter()
    outbound: Counter[str | None] = Counter()
    for loop in loops:
        if loop.unloads == ship.id:
            inbound[loop.inbound_block] += loop.trips
        if loop.loads == ship.id:
            outbound[loop.outbound_block] += loop.trips
    for side, moved, due in (("inbound", inbound, ship.inbound), ("outbound", outbound, ship.outbound)):
        if moved.total() != due:
            raise InvalidScheduleError(
                "containers", f"ship {quote(ship.id)} has {due} {side} containers, but its loops move {moved.total()}"
            )
        for block, count in moved.items():
            if count > instance.yard_rate * hours * _TOLERANCE:
                raise InvalidScheduleError(
                    "yard_capacity",
                    f"ship {quote(ship.id)}'s yard crane in {quote(block)} cannot move {count} containers "
                    f"in {hours:.3f} h",
                )
