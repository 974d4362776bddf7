"""A straddle carrier's candidate actions: a container to go for, or a yard slot for the import that it picks up."""

from terminal_gym.compiler.jit import inlined
from terminal_gym.live import machines
from terminal_gym.live.state import NEVER, NONE, VEHICLE
from terminal_gym.model.problem import Table
from terminal_gym.problems.live_straddle.estimates import look_ahead, rough_run
from terminal_gym.problems.live_straddle.state import DEPTH, NEAREST_SLOTS, LiveStraddleState

_RANKS = 2**17  # more than there can be slots
_ROUNDING = 2  # a route this much longer than the direct one differs only by rounding, and is no detour


@inlined
def list_candidates(state: LiveStraddleState, index: int) -> int:
    """Write a carrier's candidate actions, and return their number: 0 if it has nothing to decide."""
    job = state.machines[index].job
    at_buffer = job != NONE and state.cranes[state.containers[job].crane].buffered == job
    if not at_buffer and not machines.needs_job(state.machines[index]):
        return 0
    look_ahead(state)
    return _list_slots(state, index) if at_buffer else _list_jobs(state, index)


@inlined
def _list_jobs(state: LiveStraddleState, index: int) -> int:
    """List each crane's next containers that have no carrier.

    A carrier may skip a container, or wait, only if another carrier is sure to become free. That rules out deadlock.
    """
    rows = stuck = at_work = 0
    for other in range(state.vessel.cranes, state.sim.machines):
        job = state.machines[other].job
        if job != NONE:
            first = state.cranes[state.containers[job].crane].first_unclaimed
            behind = first != NONE and state.containers[job].work_after < state.containers[first].work_after
            stuck, at_work = stuck + behind, at_work + (not behind)
    depth = DEPTH if stuck < state.vessel.carriers - 1 else 1
    for crane in state.cranes[: state.vessel.cranes]:
        for skips, job in enumerate((crane.first_unclaimed, crane.second_unclaimed, crane.third_unclaimed)):
            state.candidates[rows].job, state.candidates[rows].skips = job, skips
            rows += (job != NONE) & (skips < depth)
    return machines.open_decision(state, index, rows, at_work > 0)


@inlined
def _list_slots(state: LiveStraddleState, index: int) -> int:
    """List the nearest free slots, and those that lie best on the way to each crane's next two exports."""
    origin, rows = state.containers[state.machines[index].job].crane, 0
    for slot in state.nearest_first[: state.vessel.slots]:
        state.candidates[rows].job = slot
        rows += not state.slots[slot].taken
        if rows == NEAREST_SLOTS:
            break
    for crane in state.cranes[: state.vessel.cranes]:
        crane.export = next_export(state, crane.first_unclaimed)
        crane.later_export = (
            NONE if crane.export == NONE else next_export(state, state.containers[crane.export].follower)
        )
        for job in (crane.export, crane.later_export):
            if job != NONE:
                best, known = _best_on_the_way(state, origin, job), False
                for row in range(rows):
                    known |= state.candidates[row].job == best
                state.candidates[rows].job = best
                rows += not known
    return machines.open_decision(state, index, rows, False)


@inlined
def _best_on_the_way(state: LiveStraddleState, crane: int, job: int) -> int:
    """Return the free slot with the least detour between `crane` and the export `job`.

    Of equally good slots it takes the farthest, which leaves the near ones free.
    """
    vessel, origin, least = state.vessel, state.containers[job].origin, NEVER
    xs, ys, ranks, trips = state.slot_grid[0], state.slot_grid[1], state.slot_grid[2], state.to_slot[crane]
    if vessel.by_table:
        for slot in range(vessel.slots):
            least = min(least, _key(trips[slot] + state.runs[vessel.cranes + slot, origin], ranks[slot]))
    else:
        (x, y), direct = on_the_grid(state, state.starts[origin]), int(rough_run(state, crane, origin)) + _ROUNDING
        for slot in range(vessel.slots):
            least = min(least, _key(max(direct, trips[slot] + abs(xs[slot] - x) + abs(ys[slot] - y)), ranks[slot]))
    return state.nearest_first[vessel.slots - 1 - least % _RANKS]


@inlined
def _key(travel: int, rank: int) -> int:
    """Pack a slot's travel time and rank into one number, so that the search has no branch and can be vectorised."""
    return NEVER if rank == NONE else travel * _RANKS + rank


@inlined
def on_the_grid(state: LiveStraddleState, point: Table) -> tuple[int, int]:
    """Return a point's coordinates as travel times from the first crane."""
    return int((point.x - state.ends[0].x) * state.vessel.pace), int((point.y - state.ends[0].y) * state.vessel.pace)


@inlined
def next_export(state: LiveStraddleState, job: int) -> int:
    """Return the first export without a carrier among the crane's 2 × DEPTH containers from `job` on, or NONE."""
    for _ in range(2 * DEPTH):
        if job == NONE or (state.containers[job].is_export and state.work[job, VEHICLE].machine == NONE):
            return job
        job = state.containers[job].follower
    return NONE
