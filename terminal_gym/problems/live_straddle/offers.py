"""The rows on offer to a carrier."""

from terminal_gym.engine.jit import inlined
from terminal_gym.live import machines
from terminal_gym.live.tables import NEVER, NONE, VEHICLE
from terminal_gym.problems.live_straddle.outlook import look_ahead
from terminal_gym.problems.live_straddle.state import DEPTH, NEAREST_SLOTS, LiveStraddleState
from terminal_gym.problems.straddle_dual_cycle.layout import empty_run


@inlined
def offer(state: LiveStraddleState) -> int:
    """Slots go first, since an import that leaves a buffer changes what the others see."""
    chosen = NONE
    for index in range(state.day.machines - 1, state.vessel.cranes - 1, -1):
        carrier = state.machines[index]
        if carrier.job != NONE and machines.can_start(carrier) and not state.containers[carrier.job].is_export:
            if state.cranes[state.containers[carrier.job].crane].buffered == carrier.job:
                chosen = index
                break
        elif machines.is_asking(carrier):
            chosen = index
    if chosen == NONE:
        return 0
    look_ahead(state)
    return _offer_jobs(state, chosen) if state.machines[chosen].job == NONE else _offer_slots(state, chosen)


@inlined
def _offer_jobs(state: LiveStraddleState, index: int) -> int:
    """A carrier may skip a container, or wait, only if another is sure to come free: so none is ever stuck for good."""
    rows = stuck = at_work = 0
    for other in range(state.vessel.cranes, state.day.machines):
        job = state.machines[other].job
        if job != NONE:
            gap = state.cranes[state.containers[job].crane].gap
            behind = gap != NONE and state.containers[job].work_after < state.containers[gap].work_after
            stuck, at_work = stuck + behind, at_work + (not behind)
    depth = DEPTH if stuck < state.vessel.carriers - 1 else 1
    for crane in range(state.vessel.cranes):
        job, skips = state.cranes[crane].gap, 0
        while job != NONE and skips < depth:
            if state.work[job, VEHICLE].machine == NONE:
                state.offers[rows].job, state.offers[rows].skips = job, skips
                rows, skips = rows + 1, skips + 1
            job = state.containers[job].follower
    return machines.ask(state, index, rows, at_work > 0)


@inlined
def _offer_slots(state: LiveStraddleState, index: int) -> int:
    """The nearest free ones, and those that lie best on the way to each crane's next two exports."""
    origin, rows = state.containers[state.machines[index].job].crane, 0
    for slot in state.nearest_first[: state.vessel.slots]:
        state.offers[rows].job = slot
        rows += not state.slots[slot].taken
        if rows == NEAREST_SLOTS:
            break
    for crane in range(state.vessel.cranes):
        job, found = next_export(state, state.cranes[crane].gap), 0
        while job != NONE and found < 2:
            best, least = NONE, NEVER
            for slot in range(state.vessel.slots):
                way = NEVER if state.slots[slot].taken else way_through(state, origin, slot, job)
                if way < least:
                    best, least = slot, way
            known = False
            for row in range(rows):
                known |= state.offers[row].job == best
            state.offers[rows].job = best
            rows, found = rows + (not known), found + 1
            job = next_export(state, state.containers[job].follower)
    return machines.ask(state, index, rows, False)


@inlined
def next_export(state: LiveStraddleState, job: int) -> int:
    """The first from `job` on that has no carrier, if it is among the next few."""
    for _ in range(2 * DEPTH):
        if job == NONE or (state.containers[job].is_export and state.work[job, VEHICLE].machine == NONE):
            return job
        job = state.containers[job].follower
    return NONE


@inlined
def way_through(state: LiveStraddleState, crane: int, slot: int, job: int) -> int:
    return state.to_slot[crane, slot] + empty_run(state, state.vessel.cranes + slot, state.containers[job].origin)
