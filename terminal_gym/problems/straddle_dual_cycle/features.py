"""The observation of straddle carriers. docs/problems/straddle-dual-cycle.md defines each feature."""

from terminal_gym.compiler.jit import inlined
from terminal_gym.engine.features import columns, squash
from terminal_gym.model.problem import Table
from terminal_gym.problems.straddle_dual_cycle.dynamics import detour
from terminal_gym.problems.straddle_dual_cycle.estimates import look_ahead
from terminal_gym.problems.straddle_dual_cycle.layout import NEVER, NONE
from terminal_gym.problems.straddle_dual_cycle.state import LAST_SLOT, StraddleState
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
FEATURE, GLOBAL = columns(FEATURES), columns(CONTEXT)


@inlined
def observe(state: StraddleState, features: Table, context: Table) -> None:
    """Fill the zeroed arrays `features`, with one row for each candidate action, and `context`."""
    vessel = state.vessel
    lift, trip = vessel.mean_quay_time, vessel.mean_trip  # the scales of the features
    context[GLOBAL.progress] = 1.0 - vessel.containers_left / vessel.containers
    if vessel.choosing == LAST_SLOT:
        for row in range(vessel.rows):
            features[row, FEATURE.slot_trip] = squash(state.candidates[row].approach, trip)
        return

    earliest, least_detour, most_work, busy_cranes, first_free, holders = NEVER, float(NEVER), 0, 0, NEVER, 0
    for row in range(vessel.rows):
        candidate = state.candidates[row]
        carrier, container = state.carriers[candidate.carrier], state.containers[candidate.container]
        earliest = min(earliest, candidate.handover)
        least_detour = min(least_detour, detour(state, carrier, container, candidate.approach))
    for index in range(vessel.cranes):
        if state.cranes[index].next != NONE:
            container = state.containers[state.cranes[index].next]
            most_work = max(most_work, container.quay_time + container.work_after)
            busy_cranes += 1
    for index in range(vessel.carriers):
        first_free = min(first_free, state.carriers[index].handover)
        holders += state.carriers[index].holding != NONE

    for row in range(vessel.rows):
        candidate, out = state.candidates[row], features[row]
        carrier, container = state.carriers[candidate.carrier], state.containers[candidate.container]
        crane, added = state.cranes[container.crane], detour(state, carrier, container, candidate.approach)
        out[FEATURE.export] = container.is_export
        out[FEATURE.holding] = carrier.holding != NONE
        out[FEATURE.later] = squash(candidate.handover - earliest, lift / 2)
        out[FEATURE.crane_delay] = squash(crane_delay(state, container, candidate.handover), lift / 2)
        out[FEATURE.crane_margin] = squash(max(0, crane.needed_at - candidate.handover), lift)
        out[FEATURE.carrier_wait] = squash(
            candidate.handover - carrier.handover - candidate.approach - container.trip, trip / 2
        )
        out[FEATURE.carrier_lead] = squash(carrier.handover - first_free, trip)
        out[FEATURE.detour] = squash(added, trip)
        out[FEATURE.extra_detour] = squash(added - least_detour, trip / 2)
        out[FEATURE.slot_trip] = (
            squash(state.to_slot[carrier.crane, candidate.slot], trip) if candidate.slot != NONE else 0.0
        )
        out[FEATURE.export_trip] = squash(container.trip, trip)
        out[FEATURE.slack] = squash(vessel.crane_bound - crane_finish(state, container, candidate.handover), 2 * lift)
        out[FEATURE.work_gap] = squash(most_work - container.quay_time - container.work_after, 2 * lift)
        if container.follower != NONE:
            follower = state.containers[container.follower]
            out[FEATURE.follower] = 1.0 if follower.is_export else -1.0
            lifted_at = crane_finish(state, container, candidate.handover) - container.work_after
            out[FEATURE.follower_opens] = squash(
                lifted_at + (0 if follower.is_export else follower.quay_time) - candidate.handover, lift
            )
        out[FEATURE.rival_margin] = squash(_rival_margin(state, container, carrier), lift)
        out[FEATURE.exports_after] = _exports_after(state, container)

    context[GLOBAL.choosing_container + vessel.choosing] = 1.0
    context[GLOBAL.fleet_pressure] = squash(vessel.fleet_bound - vessel.crane_bound, 4 * lift)
    context[GLOBAL.fleet_size] = squash(vessel.carriers * lift - busy_cranes * trip, busy_cranes * trip)
    context[GLOBAL.holders] = holders / vessel.carriers
    context[GLOBAL.import_surplus] = (vessel.imports_left - vessel.exports_left) / vessel.containers_left
    context[GLOBAL.spare_slots] = squash(vessel.free_slots - holders - vessel.imports_left, vessel.imports_left + 1)
    context[GLOBAL.trip_time] = squash(trip, lift)
    ahead = look_ahead(state)
    context[GLOBAL.grain] = squash(16 * lift, vessel.bound)
    context[GLOBAL.time_left] = squash(vessel.bound - ahead.clock, 4 * lift)
    context[GLOBAL.crane_spread] = squash(vessel.crane_bound - ahead.mean_finish, 2 * lift)
    context[GLOBAL.fleet_lead] = squash(ahead.mean_opens_at - ahead.clock - trip, trip)
    context[GLOBAL.exports_next] = 2 * ahead.export_fraction - 1
    context[GLOBAL.nearest_slot] = squash(state.slots[state.free[0]].nearest, trip) if vessel.free_slots else 0.0


@inlined
def _rival_margin(state: StraddleState, container: Table, carrier: Table) -> int:
    """Return the time that the carrier could spare, at best, if it served the most urgent other crane instead."""
    least = NEVER
    for index in range(state.vessel.cranes):
        crane = state.cranes[index]
        if index != container.crane and crane.next != NONE:
            rival = state.containers[crane.next]
            least = min(least, crane.needed_at - carrier.handover - rival.trip - rival.least_approach)
    return least


@inlined
def _exports_after(state: StraddleState, container: Table) -> float:
    """Return a weighted count of the crane's following three containers: exports add, and imports subtract."""
    total, index = 0.0, container.follower
    for weight in (0.5, 0.25, 0.125):
        if index != NONE:
            total += weight if state.containers[index].is_export else -weight
            index = state.containers[index].follower
    return total
