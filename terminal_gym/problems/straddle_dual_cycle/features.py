"""What the agent sees of a straddle-carrier episode. docs/straddle-dual-cycle.md explains each name."""

from terminal_gym.compiler.jit import inlined
from terminal_gym.engine.features import squash
from terminal_gym.model.problem import Table
from terminal_gym.problems.straddle_dual_cycle.dynamics import detour
from terminal_gym.problems.straddle_dual_cycle.estimates import outlook
from terminal_gym.problems.straddle_dual_cycle.layout import NEVER, NONE
from terminal_gym.problems.straddle_dual_cycle.state import CARRIER, CONTAINER, LAST_SLOT, StraddleState
from terminal_gym.problems.straddle_dual_cycle.timing import crane_delay, crane_finish

FEATURES = (
    "export",
    "holding",
    "later",
    "crane_delay",
    "crane_margin",
    "carrier_wait",
    "carrier_lead",
    "detour",
    "extra_detour",
    "slot_trip",
    "export_trip",
    "slack",
    "work_gap",
    "follower",
    "follower_opens",
    "rival_margin",
    "exports_after",
)
CONTEXT = (
    "choosing_container",
    "choosing_carrier",
    "choosing_slot",
    "progress",
    "fleet_pressure",
    "fleet_size",
    "holders",
    "import_surplus",
    "spare_slots",
    "trip_time",
    "grain",
    "time_left",
    "crane_spread",
    "fleet_lead",
    "exports_next",
    "nearest_slot",
)


@inlined
def observe(state: StraddleState, features: Table, context: Table) -> None:
    vessel = state.vessel
    lift, trip = vessel.mean_quay_time, vessel.mean_trip
    context[3] = 1.0 - vessel.containers_left / vessel.containers
    if vessel.choosing == LAST_SLOT:
        for row in range(vessel.rows):
            features[row, 9] = squash(state.candidates[row].approach, trip)
        return

    soonest, least_detour, most_work, at_work, first_free, holders = NEVER, float(NEVER), 0, 0, NEVER, 0
    for row in range(vessel.rows):
        candidate = state.candidates[row]
        carrier, container = state.carriers[candidate.carrier], state.containers[candidate.container]
        soonest = min(soonest, candidate.handover)
        least_detour = min(least_detour, detour(state, carrier, container, candidate.approach))
    for index in range(vessel.cranes):
        if state.cranes[index].next != NONE:
            container = state.containers[state.cranes[index].next]
            most_work = max(most_work, container.quay_time + container.work_after)
            at_work += 1
    for index in range(vessel.carriers):
        first_free = min(first_free, state.carriers[index].handover)
        holders += state.carriers[index].holding != NONE

    for row in range(vessel.rows):
        candidate, out = state.candidates[row], features[row]
        carrier, container = state.carriers[candidate.carrier], state.containers[candidate.container]
        crane, added = state.cranes[container.crane], detour(state, carrier, container, candidate.approach)
        out[0] = container.is_export
        out[1] = carrier.holding != NONE
        out[2] = squash(candidate.handover - soonest, lift / 2)
        out[3] = squash(crane_delay(state, container, candidate.handover), lift / 2)
        out[4] = squash(max(0, crane.needed_at - candidate.handover), lift)
        out[5] = squash(candidate.handover - carrier.handover - candidate.approach - container.trip, trip / 2)
        out[6] = squash(carrier.handover - first_free, trip)
        out[7] = squash(added, trip)
        out[8] = squash(added - least_detour, trip / 2)
        out[9] = squash(state.to_slot[carrier.crane, candidate.slot], trip) if candidate.slot != NONE else 0.0
        out[10] = squash(container.trip, trip)
        out[11] = squash(vessel.crane_bound - crane_finish(state, container, candidate.handover), 2 * lift)
        out[12] = squash(most_work - container.quay_time - container.work_after, 2 * lift)
        if container.follower != NONE:
            follower = state.containers[container.follower]
            out[13] = 1.0 if follower.is_export else -1.0
            lifted_at = crane_finish(state, container, candidate.handover) - container.work_after
            out[14] = squash(lifted_at + (0 if follower.is_export else follower.quay_time) - candidate.handover, lift)
        out[15] = squash(_rival_margin(state, container, carrier), lift)
        out[16] = _exports_after(state, container)

    context[0 if vessel.choosing == CONTAINER else 1 if vessel.choosing == CARRIER else 2] = 1.0
    context[4] = squash(vessel.fleet_bound - vessel.crane_bound, 4 * lift)
    context[5] = squash(vessel.carriers * lift - at_work * trip, at_work * trip)
    context[6] = holders / vessel.carriers
    context[7] = (vessel.imports_left - vessel.exports_left) / vessel.containers_left
    context[8] = squash(vessel.free_slots - holders - vessel.imports_left, vessel.imports_left + 1)
    context[9] = squash(trip, lift)
    ahead = outlook(state)
    context[10] = squash(16 * lift, vessel.bound)
    context[11] = squash(vessel.bound - ahead.clock, 4 * lift)
    context[12] = squash(vessel.crane_bound - ahead.mean_finish, 2 * lift)
    context[13] = squash(ahead.need - ahead.clock - trip, trip)
    context[14] = 2 * ahead.exports - 1
    context[15] = squash(state.slots[state.free[0]].nearest, trip) if vessel.free_slots else 0.0


@inlined
def _rival_margin(state: StraddleState, container: Table, carrier: Table) -> int:
    """The least time that this carrier could spare, were it to fetch another crane's next container instead."""
    least = NEVER
    for index in range(state.vessel.cranes):
        crane = state.cranes[index]
        if index != container.crane and crane.next != NONE:
            rival = state.containers[crane.next]
            least = min(least, crane.needed_at - carrier.handover - rival.trip - rival.least_approach)
    return least


@inlined
def _exports_after(state: StraddleState, container: Table) -> float:
    """Exports less imports among the crane's next three, the nearer counting for more."""
    total, index = 0.0, container.follower
    for weight in (0.5, 0.25, 0.125):
        if index != NONE:
            total += weight if state.containers[index].is_export else -weight
            index = state.containers[index].follower
    return total
