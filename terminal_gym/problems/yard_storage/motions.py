"""The lengths of a carrier's motions in millimetres, and their times rounded up to whole seconds."""

import math

from terminal_gym.compiler.jit import inlined
from terminal_gym.model.problem import Table


@inlined
def trip_length(origin: Table, destination: Table) -> int:
    """Return the distance between the nearest ends of two locations."""
    from_first = min(abs(origin.x - destination.x), abs(origin.x - destination.last_x))
    from_last = min(abs(origin.last_x - destination.x), abs(origin.last_x - destination.last_x))
    return min(from_first, from_last) + abs(origin.y - destination.y)


@inlined
def distance_to_end(yard: Table, location: Table, number: int, other: Table) -> int:
    """Return the distance from stack `number` to the end of its location that is nearer to the location `other`."""
    from_first = min(abs(location.x - other.x), abs(location.x - other.last_x))
    from_last = min(abs(location.last_x - other.x), abs(location.last_x - other.last_x))
    return (location.stacks - number if from_last < from_first else number) * yard.length


@inlined
def exit_distance(yard: Table, location: Table, number: int) -> int:
    """Return the distance from stack `number` to the nearer end of its location, by which an empty carrier leaves."""
    return min(number, location.stacks - number) * yard.length


@inlined
def hoist_distance(yard: Table, tier: int) -> int:
    """Return how far the hoist is lowered to reach a tier."""
    return (yard.lift_height - tier) * yard.height


@inlined
def drive_time(yard: Table, distance: int) -> int:
    return math.ceil(distance / yard.travel_speed)


@inlined
def hoist_time(yard: Table, tier: int) -> int:
    """Return the time to lower the hoist to a tier, or to raise it from there."""
    return math.ceil(hoist_distance(yard, tier) / yard.hoist_speed)
