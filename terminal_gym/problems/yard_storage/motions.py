"""The lengths and times of a carrier's motions."""

import math

from terminal_gym.compiler.jit import inlined
from terminal_gym.model.problem import Table


@inlined
def gap(origin: Table, destination: Table) -> int:
    """The distance between the nearest ends of two locations."""
    from_first = min(abs(origin.x - destination.x), abs(origin.x - destination.last_x))
    from_last = min(abs(origin.last_x - destination.x), abs(origin.last_x - destination.last_x))
    return min(from_first, from_last) + abs(origin.y - destination.y)


@inlined
def along(yard: Table, location: Table, number: int, other: Table) -> int:
    """From a stack to its location's end that is nearer to `other`."""
    from_first = min(abs(location.x - other.x), abs(location.x - other.last_x))
    from_last = min(abs(location.last_x - other.x), abs(location.last_x - other.last_x))
    return (location.stacks - number if from_last < from_first else number) * yard.length


@inlined
def way_out(yard: Table, location: Table, number: int) -> int:
    """From a stack to the nearer end, by which an empty carrier leaves."""
    return min(number, location.stacks - number) * yard.length


@inlined
def drop(yard: Table, level: int) -> int:
    return (yard.lift_height - level) * yard.height


@inlined
def drive_time(yard: Table, distance: int) -> int:
    return math.ceil(distance / yard.travel_speed)


@inlined
def hoist_time(yard: Table, level: int) -> int:
    """One way, down to a level or up from it."""
    return math.ceil(drop(yard, level) / yard.hoist_speed)
