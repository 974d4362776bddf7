"""`StraddleDualCycle-v1`: the same episode, with features that show the cranes' and carriers' next needs.

docs/problems/straddle-dual-cycle.md defines each feature.
"""

from terminal_gym.compiler.jit import inlined
from terminal_gym.engine.features import columns, squash
from terminal_gym.model.problem import Table
from terminal_gym.problems.straddle_dual_cycle import features
from terminal_gym.problems.straddle_dual_cycle.dynamics import detour
from terminal_gym.problems.straddle_dual_cycle.layout import NEVER, NONE, empty_run
from terminal_gym.problems.straddle_dual_cycle.slots import via_slot_bound
from terminal_gym.problems.straddle_dual_cycle.state import CARRIER, LAST_SLOT, SLOT, StraddleState
from terminal_gym.problems.straddle_dual_cycle.timing import approach_time, crane_finish, handover_time

FEATURES = (
    *features.FEATURES,
    "quay_time",
    "follower_trip",
    "follower_spare",
    "cover",
    "onward_idle",
    "onward_late",
    "elsewhere",
    "others_delay",
    "slot_wanted",
)
CONTEXT = (*features.CONTEXT, "import_cover", "export_cover", "least_spare")
FEATURE, GLOBAL = columns(FEATURES), columns(CONTEXT)
_HORIZON = 3  # the containers of each crane that count as coming soon


@inlined
def observe(state: StraddleState, rows: Table, context: Table) -> None:
    """Write the features of `StraddleDualCycle-v0`, and the new ones after them."""
    features.observe(state, rows, context)
    vessel = state.vessel
    if vessel.choosing == LAST_SLOT:
        return
    lift, trip = vessel.mean_quay_time, vessel.mean_trip
    for row in range(vessel.rows):
        candidate, out = state.candidates[row], rows[row]
        container, carrier = state.containers[candidate.container], state.carriers[candidate.carrier]
        out[FEATURE.quay_time] = squash(container.quay_time - lift, lift / 2)
        if container.follower != NONE:
            follower, lifted_at = state.containers[container.follower], _lifted_at(state, container, candidate.handover)
            needed_at = lifted_at + (0 if follower.is_export else follower.quay_time)
            out[FEATURE.follower_trip] = squash(follower.trip, trip)
            out[FEATURE.follower_spare] = squash(needed_at - candidate.handover - _lead_time(follower), lift)
        if vessel.choosing == SLOT:
            out[FEATURE.slot_wanted] = squash(_least_detour_via(state, candidate), trip / 2)
            continue
        spare = _onward_spare(state, candidate)
        out[FEATURE.onward_idle] = squash(spare[0], trip / 2)
        out[FEATURE.onward_late] = squash(spare[1], trip / 2)
        out[FEATURE.cover] = squash(_cover(state, container), 2 * lift)
        if vessel.choosing == CARRIER:
            here = _waste(state, carrier, container, candidate.approach)
            out[FEATURE.elsewhere] = squash(_least_waste_elsewhere(state, carrier, container) - here, trip / 2)
            out[FEATURE.others_delay] = squash(_others_delay(state, candidate), lift / 2)
    _observe_cranes(state, context)


@inlined
def _observe_cranes(state: StraddleState, context: Table) -> None:
    """Write how the work that is coming soon divides into imports and exports, and how urgent it is."""
    vessel, imports, exports, least_spare, clock = state.vessel, 0, 0, NEVER, NEVER
    for index in range(vessel.carriers):
        clock = min(clock, state.carriers[index].handover)
    for crane in range(vessel.cranes):
        index = state.cranes[crane].next
        if index != NONE:
            least_spare = min(least_spare, state.cranes[crane].needed_at - _lead_time(state.containers[index]) - clock)
        for _ in range(_HORIZON):
            if index != NONE:
                container = state.containers[index]
                imports += container.quay_time * (not container.is_export)
                exports += container.quay_time * container.is_export
                index = container.follower
    scale = vessel.cranes * vessel.mean_quay_time
    context[GLOBAL.import_cover], context[GLOBAL.export_cover] = squash(imports, scale), squash(exports, scale)
    context[GLOBAL.least_spare] = squash(least_spare, vessel.mean_quay_time)


@inlined
def _lifted_at(state: StraddleState, container: Table, handover: int) -> int:
    return crane_finish(state, container, handover) - container.work_after


@inlined
def _lead_time(container: Table) -> int:
    """Return the least time from a carrier's previous hand-over to this container's."""
    return container.least_approach + container.trip


@inlined
def _cover(state: StraddleState, container: Table) -> int:
    """Return by how much the quay times of the crane's coming containers exceed their carriers' times."""
    total, index = 0, container.follower
    for _ in range(_HORIZON):
        if index != NONE:
            coming = state.containers[index]
            total, index = total + coming.quay_time - _lead_time(coming), coming.follower
    return total


@inlined
def _approach_at_best(state: StraddleState, carrier: Table, container: Table) -> int:
    if carrier.holding == NONE:
        return approach_time(state, carrier, container)
    return via_slot_bound(state, carrier.crane, container)


@inlined
def _waste(state: StraddleState, carrier: Table, container: Table, approach: int) -> float:
    """Return the carrier's needless travel to the container, plus its wait there."""
    wait = handover_time(state, carrier, container, approach) - carrier.handover - approach - container.trip
    return detour(state, carrier, container, approach) + wait


@inlined
def _least_waste_elsewhere(state: StraddleState, carrier: Table, container: Table) -> float:
    """Return the carrier's least `_waste` on the next container of another crane."""
    least = float(NEVER)
    for crane in range(state.vessel.cranes):
        if crane != container.crane and state.cranes[crane].next != NONE:
            other = state.containers[state.cranes[crane].next]
            least = min(least, _waste(state, carrier, other, _approach_at_best(state, carrier, other)))
    return least


@inlined
def _others_delay(state: StraddleState, candidate: Table) -> int:
    """Return how much longer another crane must wait, at worst, if the candidate's carrier is not there for it."""
    vessel, worst = state.vessel, 0
    for index in range(vessel.cranes):
        crane = state.cranes[index]
        if crane.next == NONE or crane.next == candidate.container:
            continue
        container, own, others = state.containers[crane.next], NEVER, NEVER
        for number in range(min(vessel.carriers_used + 2, vessel.carriers)):
            carrier = state.carriers[number]
            arrival = carrier.handover + _approach_at_best(state, carrier, container) + container.trip
            if number == candidate.carrier:
                own = arrival
            else:
                others = min(others, arrival)
        worst = max(worst, others - max(own, crane.needed_at))
    return worst


@inlined
def _onward_spare(state: StraddleState, candidate: Table) -> tuple[int, int]:
    """Return the least time that the carrier would lose, and the least by which it would be late, in its job after.

    That job is the next container of another crane, or the follower of this one.
    """
    vessel, container, idle, late = state.vessel, state.containers[candidate.container], NEVER, NEVER
    for index in range(vessel.cranes):
        own = index == container.crane
        following = container.follower if own else state.cranes[index].next
        if following == NONE:
            continue
        job, opens_at = state.containers[following], state.cranes[index].opens_at
        if own:
            opens_at = _lifted_at(state, container, candidate.handover) + (0 if job.is_export else job.quay_time)
        # After an import, the carrier reaches an export by way of a slot, and another import only by driving back.
        approach = job.least_approach if job.is_export or container.is_export else min(vessel.round_trip, NEVER // 2)
        spare = opens_at - candidate.handover - approach - job.trip
        empty = 0 if job.is_export != container.is_export else approach
        idle, late = min(idle, max(0, spare) + empty), min(late, max(0, -spare) + empty)
    return idle, late


@inlined
def _least_detour_via(state: StraddleState, candidate: Table) -> int:
    """Return the least detour through the candidate's slot to another export that is coming soon."""
    vessel, least = state.vessel, NEVER
    to_slot = state.slots[candidate.slot].nearest
    for crane in range(vessel.cranes):
        index = state.cranes[crane].next
        for _ in range(_HORIZON):
            if index != NONE:
                export = state.containers[index]
                if export.is_export and index != candidate.container:
                    onward = empty_run(state, vessel.cranes + candidate.slot, export.origin)
                    least = min(least, to_slot + onward - export.least_approach)
                index = export.follower
    return least
