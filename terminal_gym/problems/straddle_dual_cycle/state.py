"""The state of a straddle-carrier episode, and its conversion from and to instances and results."""

from typing import NamedTuple

import numpy as np

from terminal_gym.engine.states import record
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Operation, Result, known_operation
from terminal_gym.problems.straddle_dual_cycle.instance import Container, StraddleInstance
from terminal_gym.problems.straddle_dual_cycle.layout import NONE, prepare

# The decision stages. LAST_SLOT chooses the slot of an import that is its carrier's last job.
# The first three are in the order of the context's `choosing_…`.
CONTAINER, CARRIER, SLOT, LAST_SLOT = range(4)
MAX_SLOT_ACTIONS = 8


# `round_trip` is the least time from a crane to a slot and back. `longest_approach` is the greatest `least_approach`.
# `exports_left`, `imports_left` and `export_work` count what the fleet must still do before the last lift ends.
# `choosing` is the decision stage, and `rows` is its number of legal actions.
# `by_table` is set if travel times come from a table rather than from coordinates.
VESSEL = record(
    "round_trip longest_approach export_work makespan crane_bound fleet_bound bound",
    counts="containers cranes carriers slots containers_left exports_left imports_left free_slots carriers_used "
    "choosing rows",
    reals="speed mean_quay_time mean_trip",
    flags="by_table single_cycle",
)
# `origin` is an index among the starts: see layout.py. `trip` is an export's loaded travel, and `least_approach` is the
# least travel to it from any hand-over; both are 0 for an import. `follower` is the crane's following container, and
# `work_after` is the quay time of all the crane's later containers. `handover` is the time at which the carrier picks
# the container up from the buffer or sets it down there.
CONTAINER_STATE = record(
    "work_after quay_start handover",
    counts="crane origin quay_time trip least_approach follower carrier slot",
    flags="is_export",
)
# The hand-over of the crane's `next` container can happen from `opens_at`, and delays the crane if after `needed_at`.
# `work` is the crane's total quay time. `loads` and `unloads` say whether it has any exports and any imports.
CRANE = record("work free_at opens_at needed_at", counts="first next", flags="loads unloads")
# The carrier's last hand-over was at `crane`, at the time `handover`. `holding` is the import that it picked up there,
# until that import has a slot. Its last trip ends at the place `end`, at the time `free_at`.
CARRIER_STATE = record("handover free_at", counts="crane holding end")
# `nearest` is the shortest trip to the slot from a crane that unloads.
SLOT_STATE = record(counts="nearest", flags="taken")
POINT = record(reals="x y")
# The quickest route from a crane through a free slot to the start `origin`, cached until either changes.
SHORTCUT = record("time", counts="origin slot")
# `approach` is the carrier's travel from its last hand-over to the container.
# `position` is the slot's index in `free`.
CANDIDATE = record("approach handover", counts="container carrier slot position")


class Sizes(NamedTuple):
    """The lengths of the state's tables. `rows` is the greatest number of candidate actions."""

    rows: int
    containers: int
    cranes: int
    carriers: int
    slots: int
    starts: int
    has_table: int  # 1 if travel times come from a table, and 0 if from coordinates


class StraddleState(NamedTuple):
    """The arrays that hold one instance and one episode on it. Times are in the instance's unit."""

    vessel: Table  # ()
    containers: Table  # (containers,)
    cranes: Table  # (cranes,)
    carriers: Table  # (carriers,)
    slots: Table  # (slots,)
    nearest_first: Table  # (slots,), the slots in order of `nearest`
    free: Table  # (slots,), the first `free_slots` entries are the slots not taken, in the same order
    starts: Table  # (starts,), coordinates
    ends: Table  # (cranes + slots,), coordinates
    runs: Table  # (cranes + slots, starts), empty travel; no rows without a table
    to_slot: Table  # (cranes, slots), loaded travel
    shortcuts: Table  # (cranes, cranes), from a crane to another's next container
    candidates: Table  # (rows,)


def sizes_for(containers: int, cranes: int, carriers: int, slots: int, locations: int, has_table: bool) -> Sizes:
    """Return the table sizes for these counts, where `locations` counts the exports' locations."""
    rows = max(cranes, carriers, min(slots, MAX_SLOT_ACTIONS))
    return Sizes(rows, containers, cranes, carriers, slots, cranes + locations, int(has_table))


def sizes(instance: StraddleInstance) -> Sizes:
    """Return the table sizes that an instance needs."""
    parts = (instance.containers, instance.cranes, instance.carrier_ids, instance.slots, instance.export_locations)
    containers, cranes, carriers, slots, locations = map(len, parts)
    return sizes_for(containers, cranes, carriers, slots, locations, instance.travel is not None)


def allocate(sizes: Sizes) -> StraddleState:
    """Return a zeroed state of these sizes."""
    ends = sizes.cranes + sizes.slots
    return StraddleState(
        vessel=np.zeros((), VESSEL),
        containers=np.zeros(sizes.containers, CONTAINER_STATE),
        cranes=np.zeros(sizes.cranes, CRANE),
        carriers=np.zeros(sizes.carriers, CARRIER_STATE),
        slots=np.zeros(sizes.slots, SLOT_STATE),
        nearest_first=np.zeros(sizes.slots, np.int32),
        free=np.zeros(sizes.slots, np.int32),
        starts=np.zeros(sizes.starts, POINT),
        ends=np.zeros(ends, POINT),
        runs=np.zeros((ends * sizes.has_table, sizes.starts), np.int32),
        to_slot=np.zeros((sizes.cranes, sizes.slots), np.int32),
        shortcuts=np.zeros((sizes.cranes, sizes.cranes), SHORTCUT),
        candidates=np.zeros(sizes.rows, CANDIDATE),
    )


def load(instance: StraddleInstance, state: StraddleState) -> None:
    """Write an instance into `state`, whose tables may be larger than the instance needs."""
    vessel, time = state.vessel, instance.travel_time
    for name, items in (("containers", instance.containers), ("cranes", instance.cranes), ("slots", instance.slots)):
        vessel[name] = len(items)
    vessel["carriers"], vessel["speed"] = len(instance.carrier_ids), instance.speed or 0
    vessel["by_table"], vessel["single_cycle"] = instance.travel is not None, instance.cycle == "single"
    starts = {place: index for index, place in enumerate(instance.cranes + instance.export_locations)}
    ends = {place: index for index, place in enumerate(instance.cranes + instance.slots)}
    containers = state.containers[: len(instance.containers)]
    containers[["crane", "origin", "quay_time", "is_export"]] = [
        (ends[job.crane], starts[job.origin], job.quay_time, job.is_export) for job in instance.containers
    ]
    containers["trip"] = [time(job.origin, job.crane) if job.is_export else 0 for job in instance.containers]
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
    """Return the schedule so far. An import that has no slot yet has only its lift."""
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
    """Return the quay operation of a container whose lift begins at `start`."""
    return known_operation(container.id, "quay", container.crane, int(start), int(start) + container.quay_time)


def trip_operation(container: Container, carrier: str, handover: int, trip: int, location: str) -> Operation:
    """Return the carrier's operation for a loaded trip that lasts `trip`, from or to the yard place `location`.

    An import's trip starts at its hand-over. An export's trip ends at its hand-over, so a carrier that is early waits
    empty.
    """
    start = int(handover - trip if container.is_export else handover)
    return known_operation(container.id, "carrier", carrier, start, start + int(trip), location=location)


def describe(instance: StraddleInstance, state: StraddleState, row: int) -> str:
    """Say what the candidate action in `row` does, with the instance's own ids."""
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
