"""Samples instances with the paper's times, on a plane whose crane-to-yard travel times cover the paper's range."""

import math
from typing import Annotated

from pydantic import Field

from terminal_gym.base.limits import MAX_JOBS, MAX_MACHINES, MAX_TIME
from terminal_gym.base.schema import Model, rising, whole
from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.engine.streams import handling_time, integer
from terminal_gym.model.equipment import ROUNDING
from terminal_gym.model.problem import Table
from terminal_gym.problems.straddle_dual_cycle.instance import MAX_SLOTS, Cycle, StraddleInstance
from terminal_gym.problems.straddle_dual_cycle.layout import prepare
from terminal_gym.problems.straddle_dual_cycle.state import Sizes, StraddleState, sizes_for

# Crossing the terminal can take three times the longest trip, and must stay within MAX_TIME.
Range = Annotated[tuple[int, int], rising(1, MAX_TIME // 4)]


class Settings(Model):
    """The generator's settings. A pair is a range with both ends included.

    Attributes:
        containers: The number of containers. They are assigned to the cranes in rotation.
        cranes: The number of quay cranes.
        carriers: The number of straddle carriers.
        import_share: The fraction of the containers that are imports. They take random positions in the sequences.
        slots_per_import: The number of empty slots for each import, from 1 to 5.
        quay_time: The range from which each quay time is sampled uniformly.
        travel: The range of the travel times between any crane and any place in the yard.
        cycle: "dual", or "single" if each crane finishes unloading before it starts to load.
        skew: If positive, the quay times are log-normal with this sigma, and keep their range's mean.
    """

    containers: Annotated[int, whole(1, MAX_JOBS)]
    cranes: Annotated[int, whole(1, MAX_MACHINES)]
    carriers: Annotated[int, whole(1, MAX_MACHINES)]
    import_share: Annotated[float, Field(ge=0, le=1)] = 0.5
    slots_per_import: Annotated[float, Field(ge=1, le=MAX_SLOTS // MAX_JOBS)] = 1.5
    quay_time: Range = (30, 180)
    travel: Range = (40, 300)
    cycle: Cycle = "dual"
    skew: Annotated[float, Field(ge=0, le=2)] = 0.0


@inlined
def _imports_and_slots(containers: int, import_share: float, slots_per_import: float) -> tuple[int, int]:
    imports = int(containers * import_share + 0.5)
    return imports, math.ceil(imports * slots_per_import - ROUNDING)


def sizes(settings: Settings) -> Sizes:
    """Return the table sizes that any instance with these settings needs."""
    imports, slots = _imports_and_slots(settings.containers, settings.import_share, settings.slots_per_import)
    exports = settings.containers - imports
    return sizes_for(settings.containers, settings.cranes, settings.carriers, slots, exports, has_table=False)


@kernel
def draw(state: StraddleState, settings: Table, stream: Table) -> None:
    """Sample an instance into `state`. The cranes stand on the line y = 0, and the speed is 1."""
    vessel, cranes = state.vessel, settings.cranes
    imports, vessel.slots = _imports_and_slots(settings.containers, settings.import_share, settings.slots_per_import)
    vessel.containers, vessel.cranes, vessel.carriers = settings.containers, cranes, settings.carriers
    vessel.speed, vessel.by_table, vessel.single_cycle = 1.0, False, settings.cycle == 1

    # Neighbouring cranes are a tenth of the width of the range `travel` apart, or less if there are more than six.
    half_quay = (settings.travel[1] - settings.travel[0]) * min(cranes - 1, 5) // 20
    for index in range(cranes):
        state.starts[index].x = 2 * half_quay * index // max(1, cranes - 1) - half_quay
        state.starts[index].y = 0
        state.ends[index] = state.starts[index]
    for slot in range(vessel.slots):
        _sample_place(state.ends[cranes + slot], settings.travel[0], settings.travel[1] - half_quay, stream)

    next_start = cranes
    for index in range(vessel.containers):
        container = state.containers[index]
        container.crane = container.origin = index % cranes
        container.quay_time = handling_time(stream, settings.quay_time[0], settings.quay_time[1], settings.skew)
        container.is_export = integer(stream, 1, vessel.containers - index) > imports
        if container.is_export:
            container.origin = next_start
            _sample_place(state.starts[next_start], settings.travel[0], settings.travel[1] - half_quay, stream)
            next_start += 1
        else:
            imports -= 1
    prepare(state)


@inlined
def _sample_place(place: Table, nearest: int, farthest: int, stream: Table) -> None:
    """Sample a place at least `nearest` inland, whose travel time from the middle of the quay is uniform."""
    time = integer(stream, nearest, farthest)
    along = integer(stream, nearest - time, time - nearest)
    place.x, place.y = along, time - abs(along)


def sampled_instance(state: StraddleState, name: str) -> StraddleInstance:
    """Return the instance that `draw` has sampled into `state`, under the given name."""
    vessel = state.vessel
    cranes = [f"QC{number + 1}" for number in range(vessel["cranes"])]
    slots = [f"S{number + 1}" for number in range(vessel["slots"])]
    coordinates = dict(zip(cranes + slots, state.ends.tolist(), strict=False))
    containers = []
    sampled = state.containers[["crane", "origin", "quay_time", "is_export"]][: vessel["containers"]].tolist()
    for number, (crane, origin, quay_time, is_export) in enumerate(sampled, start=1):
        container = {"id": f"C{number}", "crane": cranes[crane], "kind": "import", "quay_time": quay_time}
        if is_export:
            location = f"E{origin - len(cranes) + 1}"
            container |= {"kind": "export", "location": location}
            coordinates[location] = state.starts[origin].tolist()
        containers.append(container)
    return StraddleInstance.from_dict(
        {
            "format": StraddleInstance.newest_format,
            "problem": "straddle_dual_cycle",
            "name": name,
            "cycle": "single" if vessel["single_cycle"] else None,
            "cranes": cranes,
            "carriers": int(vessel["carriers"]),
            "slots": slots,
            "containers": containers,
            "speed": float(vessel["speed"]),
            "coordinates": coordinates,
        }
    )
