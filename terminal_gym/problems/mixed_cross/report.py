"""Mixed cross-operation in a report: an animation of the ships and trailers."""

import math
from itertools import accumulate

from terminal_gym.model.result import Result
from terminal_gym.problems.mixed_cross.instance import MixedCrossInstance
from terminal_gym.problems.mixed_cross.plan import Plan, legs
from terminal_gym.problems.mixed_cross.plot import points_of
from terminal_gym.reports.scene import Actor, Key, Place, Scene, box

_MOST_TRIPS_SHOWN = 12  # the most trips that one trailer is shown to drive, since more would only flicker


def scene(instance: MixedCrossInstance, result: Result) -> Scene:
    """Return the animation. A plan does not time its trips, so they are spread over the hours that ships are worked."""
    plan, points = Plan.of(result), {name: (x, -y) for name, (x, y) in points_of(instance).items()}
    spans = [(max(axis) - min(axis)) or 1 for axis in zip(*points.values(), strict=True)]
    most = max(map(len, (instance.berths, instance.inbound_blocks, instance.outbound_blocks)))
    width, height = 0.7 * spans[0] / max(most, 6), 0.07 * spans[1]
    ends = {call.job: call.end for call in plan.operations}
    actors = [
        box(call.job, (points[call.resource][0], points[call.resource][1] + 1.2 * height), (width, height), 0, call.end)
        for call in plan.operations
    ]
    for loop in plan.loops:
        route = legs(loop, plan.berth_of) * min(_MOST_TRIPS_SHOWN, math.ceil(loop.trips / max(1, loop.trailers)))
        lengths = [1 + instance.distance(leg.origin, leg.destination) for leg in route]
        end = min(ends[ship] for ship in loop.ships)
        working = max(0, end - instance.berthing_time)
        for trailer in range(loop.trailers if route else 0):
            # The trailers of a loop set out one after another.
            lag = trailer / loop.trailers * sum(lengths[: len(legs(loop, plan.berth_of))])
            times = [end - working * (1 - done / (lag + sum(lengths))) for done in accumulate(lengths, initial=lag)]
            keys = [
                Key(time, *points[leg.origin], "loaded" if leg.loaded else "empty")
                for time, leg in zip(times, route, strict=False)
            ]
            actors.append(
                Actor(
                    "", [keys[0]._replace(time=0, look="idle"), *keys, Key(end, *points[route[-1].destination], "idle")]
                )
            )
    return Scene([Place(name, *point, width, height) for name, point in points.items()], actors)
