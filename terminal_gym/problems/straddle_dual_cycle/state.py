"""The tables of a straddle-carrier episode, and the way between them and instances and results."""

from typing import NamedTuple

import numpy as np

from terminal_gym.engine.states import record
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Operation, Result
from terminal_gym.problems.straddle_dual_cycle.instance import Container, StraddleInstance
from terminal_gym.problems.straddle_dual_cycle.layout import NONE, prepare

# What the rows on offer choose. A last slot is that of an import after which its carrier has no job.
CONTAINER, CARRIER, SLOT, LAST_SLOT = range(4)
SLOTS_OFFERED = 8


# `round_trip` is the least from a crane to a slot and back, and `longest_approach` the greatest `least_approach`.
# `exports_left`, `imports_left` and `export_work` are what the fleet must still do before the last lift ends.
VESSEL = record(
    "round_trip longest_approach export_work makespan crane_bound fleet_bound bound",
    counts="containers cranes carriers slots containers_left exports_left imports_left free_slots carriers_used "
    "choosing rows",
    reals="speed mean_quay_time mean_trip",
    flags="by_table single_cycle",
)
# `origin` numbers a start. `trip` is an export's loaded travel, and `work_after` the quay time of all its followers.
# The hand-over is the moment at which the carrier lifts it from the buffer or sets it down there.
BOX = record(
    "work_after quay_start handover",
    counts="crane origin quay_time trip least_approach follower carrier slot",
    flags="is_export",
)
# For its `next` container: the hand-over can be at `opens_at`, and holds the crane up if it is after `needed_at`.
CRANE = record("work free_at opens_at needed_at", counts="first next", flags="loads unloads")
# Its last hand-over was at `crane`. It is `holding` the import that it lifted there until that has a slot.
CARRIER_STATE = record("handover free_at", counts="crane holding end")
SLOT_STATE = record(counts="nearest", flags="taken")
POINT = record(reals="x y")
# The quickest way from a crane through a free slot to the start `origin`, kept until either changes.
SHORTCUT = record("time", counts="origin slot")
# `approach` is the carrier's travel from its last hand-over to the container. `position` is the slot's in `free`.
CANDIDATE = record("approach handover", counts="container carrier slot position")


class Sizes(NamedTuple):
    rows: int
    containers: int
    cranes: int
    carriers: int
    slots: int
    starts: int
    tabled: int  # 1 where travel comes from a table


class StraddleState(NamedTuple):
    """Times are in the instance's unit."""

    vessel: Table  # ()
    containers: Table  # (containers,)
    cranes: Table  # (cranes,)
    carriers: Table  # (carriers,)
    slots: Table  # (slots,)
    nearest_first: Table  # (slots,), the slots by their trip from the nearest crane that unloads
    free: Table  # (slots,), of which the first `free_slots` are those not taken, in the same order
    starts: Table  # (starts,), coordinates
    ends: Table  # (cranes + slots,), coordinates
    runs: Table  # (cranes + slots, starts), empty travel; no rows without a table
    to_slot: Table  # (cranes, slots), loaded travel
    shortcuts: Table  # (cranes, cranes), from a crane to another's next container
    candidates: Table  # (rows,)


def sizes_for(containers: int, cranes: int, carriers: int, slots: int, locations: int, tabled: bool) -> Sizes:
    rows = max(cranes, carriers, min(slots, SLOTS_OFFERED))
    return Sizes(rows, containers, cranes, carriers, slots, cranes + locations, int(tabled))


def sizes(instance: StraddleInstance) -> Sizes:
    parts = (instance.containers, instance.cranes, instance.carrier_ids, instance.slots, instance.export_locations)
    containers, cranes, carriers, slots, locations = map(len, parts)
    return sizes_for(containers, cranes, carriers, slots, locations, instance.travel is not None)


def allocate(sizes: Sizes) -> StraddleState:
    ends = sizes.cranes + sizes.slots
    return StraddleState(
        vessel=np.zeros((), VESSEL),
        containers=np.zeros(sizes.containers, BOX),
        cranes=np.zeros(sizes.cranes, CRANE),
        carriers=np.zeros(sizes.carriers, CARRIER_STATE),
        slots=np.zeros(sizes.slots, SLOT_STATE),
        nearest_first=np.zeros(sizes.slots, np.int32),
        free=np.zeros(sizes.slots, np.int32),
        starts=np.zeros(sizes.starts, POINT),
        ends=np.zeros(ends, POINT),
        runs=np.zeros((ends * sizes.tabled, sizes.starts), np.int32),
        to_slot=np.zeros((sizes.cranes, sizes.slots), np.int32),
        shortcuts=np.zeros((sizes.cranes, sizes.cranes), SHORTCUT),
        candidates=np.zeros(sizes.rows, CANDIDATE),
    )


def load(instance: StraddleInstance, state: StraddleState) -> None:
    vessel, time = state.vessel, instance.travel_time
    for name, items in (("containers", instance.containers), ("cranes", instance.cranes), ("slots", instance.slots)):
        vessel[name] = len(items)
    vessel["carriers"], vessel["speed"] = len(instance.carrier_ids), instance.speed or 0
    vessel["by_table"], vessel["single_cycle"] = instance.travel is not None, instance.cycle == "single"
    starts = {place: index for index, place in enumerate(instance.cranes + instance.export_locations)}
    ends = {place: index for index, place in enumerate(instance.cranes + instance.slots)}
    containers = state.containers[: len(instance.containers)]
    containers[["crane", "origin", "quay_time", "is_export"]] = [
        (ends[one.crane], starts[one.origin], one.quay_time, one.is_export) for one in instance.containers
    ]
    containers["trip"] = [time(one.origin, one.crane) if one.is_export else 0 for one in instance.containers]
    if instance.coordinates is not None:
        for table, places in ((state.starts, starts), (state.ends, ends)):
            table[: len(places)] = [instance.coordinates[place] for place in places]
    else:
        for crane in instance.cranes_with("import"):
            state.to_slot[ends[crane], : len(instance.slots)] = [time(crane, slot) for slot in instance.slots]
        trip_starts = instance.trip_starts
        columns = np.array([starts[place] for place in trip_starts])
        for end in instance.trip_ends:
            state.runs[ends[end], columns] = [time(end, start) for start in trip_starts]
    prepare(state)


def result(instance: StraddleInstance, state: StraddleState) -> Result:
    lifts, trips = [], []
    placements = state.containers[["crane", "carrier", "slot", "quay_start", "handover", "trip"]].tolist()
    for container, (crane, carrier, slot, start, handover, trip) in zip(instance.containers, placements, strict=False):
        if carrier == NONE:
            continue
        lifts.append(lift_operation(container, start))
        if container.is_export:
            trips.append(trip_operation(container, instance.carrier_ids[carrier], handover, trip, container.origin))
        elif slot != NONE:
            trip = int(state.to_slot[crane, slot])
            trips.append(trip_operation(container, instance.carrier_ids[carrier], handover, trip, instance.slots[slot]))
    return Result.of(instance, lifts + trips, state.vessel["makespan"])


def lift_operation(container: Container, start: int) -> Operation:
    return Operation(
        job=container.id, stage="quay", resource=container.crane, start=start, end=start + container.quay_time
    )


def trip_operation(container: Container, carrier: str, handover: int, trip: int, location: str) -> Operation:
    """An export's trip ends at its hand-over, so a carrier that is early waits empty."""
    start = handover - trip if container.is_export else handover
    fields = {"job": container.id, "resource": carrier, "start": start, "end": start + trip, "location": location}
    return Operation.from_dict({"stage": "carrier", **fields})


def describe(instance: StraddleInstance, state: StraddleState, row: int) -> str:
    candidate, choosing = state.candidates[row], state.vessel["choosing"]
    container, carrier = instance.containers[candidate["container"]], instance.carrier_ids[candidate["carrier"]]
    if choosing == CONTAINER:
        return f"{container.kind} {container.id} of {container.crane} is next"
    handover = f"{'brings' if container.is_export else 'lifts'} {container.id} at {candidate['handover']}"
    if choosing == CARRIER:
        return f"{carrier} {handover}" + " or later" * int(candidate["slot"] != NONE)
    held = instance.containers[state.carriers[candidate["carrier"]]["holding"]]
    return f"{carrier} takes {held.id} to {instance.slots[candidate['slot']]}" + f" and {handover}" * int(
        choosing == SLOT
    )
