"""A quick plan in which all cranes sweep the vessel in one direction. The `-v1` features show it to an agent.

The *leader* is the crane at the front of the sweep. From the leader back, each crane takes as much of the far end of
the remaining work as it can finish by a target time, and the last crane takes the rest. Where two cranes share a bay,
the one in front takes its first tasks. The plan is only advice: it ignores links between bays, and lets a task span
windows.
"""

import numpy as np

from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.engine.states import record
from terminal_gym.model.problem import State, Table
from terminal_gym.problems.quay_crane import partial_schedule
from terminal_gym.problems.quay_crane.rail import NEVER
from terminal_gym.problems.quay_crane.state import UNPLACED
from terminal_gym.problems.quay_crane.zones import LEFTWARD, RIGHTWARD

# A bay with work. Its tasks are `chain[first:end]`; those before `next` have a crane, and the present crane takes
# those before `until`. `position` counts the bays in the sweep's direction. That crane could start here at `earliest`,
# and has time for `allowed` work from here onwards.
_STOP = record("bay position first end next until earliest allowed")
# The tasks, bay by bay and in order of precedence, each with the total duration of those before it.
_CHAIN = record("task work_before")
_TARGETS = 5  # the target times that are tried for each direction and kind of cut
_SWAPS = 4  # the most tasks of a neighbouring bay that may change sides to make a cut more even


@kernel
def plan_sweep(state: State) -> None:
    """Give each task a `planned_crane`, and each crane its list of tasks. The schedule must be empty."""
    vessel, chain = state.vessel, np.empty(state.vessel.tasks + 1, _CHAIN)
    stops = _stops(state, chain)
    passed_at = np.empty(vessel.bays + 2 + _spacing(vessel) * vessel.cranes, np.int64)
    travel = vessel.travel_time * (stops[-1].bay - stops[0].bay) // vessel.cranes
    first_target = max(partial_schedule.balanced_finish(state, 0) + travel, _busiest_cluster(state))
    best = (NEVER, RIGHTWARD, 0, 0)
    for heading in (RIGHTWARD, LEFTWARD):
        _face(stops, heading, vessel.bays)
        for swaps in (0, _SWAPS):
            target, too_soon = first_target, 0
            for _ in range(_TARGETS):
                finish = _divide(state, stops, chain, passed_at, heading, swaps, target, False)
                if finish < best[0]:
                    best = (finish, heading, swaps, target)
                if finish > target:
                    too_soon, target = target, target + 1 + (min(finish, best[0]) - target) // vessel.cranes
                else:
                    target = (max(too_soon, first_target - travel) + finish) // 2
    vessel.planned_finish, vessel.planned_heading, swaps, target = best
    _face(stops, vessel.planned_heading, vessel.bays)
    _divide(state, stops, chain, passed_at, vessel.planned_heading, swaps, target, True)
    _list_by_crane(state, stops, chain)


@inlined
def strike_off(state: State, placed: int) -> None:
    """Remove a newly placed task from the plan, whichever crane has taken it."""
    owner = state.cranes[state.tasks[placed].planned_crane]
    owner.planned_work -= state.tasks[placed].duration
    while owner.planned_task != UNPLACED and state.tasks[owner.planned_task].crane != UNPLACED:
        owner.planned_task = state.tasks[owner.planned_task].planned_after


@inlined
def _spacing(vessel: Table) -> int:
    return min(vessel.margin, vessel.bays) + 1


@inlined
def _busiest_cluster(state: State) -> int:
    most = 0
    for bay in range(1, state.vessel.bays + 1):
        most = max(most, state.bays[bay].cluster_work)
    return most


@kernel
def _stops(state: State, chain: Table) -> Table:
    """Fill `chain`, and return the bays with work from left to right."""
    vessel, tasks = state.vessel, state.tasks
    waiting, queue = np.empty(vessel.tasks, np.int32), np.empty(vessel.tasks, np.int32)
    ends = np.zeros(vessel.bays + 2, np.int64)  # of each bay's part of the chain, as it is filled
    for index in range(vessel.tasks):
        waiting[index] = tasks[index].waiting_for
        ends[tasks[index].bay + 1] += 1
    stops, count = np.empty(min(vessel.bays, vessel.tasks), _STOP), 0
    for bay in range(1, vessel.bays + 1):
        ends[bay + 1] += ends[bay]
        if ends[bay + 1] > ends[bay]:
            stops[count].bay, stops[count].first, stops[count].end = bay, ends[bay], ends[bay + 1]
            count += 1
    queued = vessel.ready_tasks
    queue[:queued] = state.ready[:queued]
    for position in range(vessel.tasks):
        task = tasks[queue[position]]
        chain[ends[task.bay]].task = queue[position]
        ends[task.bay] += 1
        for index in range(task.first_link, task.end_link):
            link = state.links[index]
            waiting[link.task] -= link.follows
            if link.follows and waiting[link.task] == 0:
                queue[queued] = link.task
                queued += 1
    chain[0].work_before = 0
    for index in range(vessel.tasks):
        chain[index + 1].work_before = chain[index].work_before + tasks[chain[index].task].duration
    return stops[:count]


@kernel
def _face(stops: Table, heading: int, bays: int) -> None:
    """Put the stops in the order in which a sweep in this direction reaches them."""
    if (stops[-1].bay - stops[0].bay) * heading < 0:
        stops[:] = stops[::-1].copy()
    for stop in stops:
        stop.position = stop.bay if heading == RIGHTWARD else bays + 1 - stop.bay


@inlined
def _work(chain: Table, first: int, end: int) -> int:
    return chain[end].work_before - chain[first].work_before


@kernel
def _divide(
    state: State, stops: Table, chain: Table, passed_at: Table, heading: int, swaps: int, target: int, keep: bool
) -> int:
    """Divide the work among the cranes for this target time, and return when the last crane would finish.

    A crane's *line* is its position plus the room that the cranes in front of it need. It may work a bay once those
    cranes have left all lower lines: from `passed_at[line]`, plus the time that it takes to travel `line` bays.
    """
    vessel, travel_time, finish, far = state.vessel, state.vessel.travel_time, 0, len(stops) - 1
    passed_at[:] = -NEVER
    for stop in stops:
        stop.next = stop.until = stop.first
    for rank in range(vessel.cranes):
        crane = vessel.cranes - 1 - rank if heading == RIGHTWARD else rank
        machine, room = state.cranes[crane], rank * _spacing(vessel)
        window = state.windows[machine.first_window]
        for index in range(far + 1):
            stop = stops[index]
            arrival, line = window.ready + travel_time * abs(window.start_bay - stop.bay), stop.position + room
            stop.earliest = max(arrival, passed_at[line] + travel_time * line)
            travel = travel_time * (stops[far].position - stop.position)
            is_last = rank == vessel.cranes - 1
            stop.allowed = (
                NEVER if is_last else partial_schedule.working_time(state, machine, stop.earliest, target) - travel
            )
        _take_far_end(stops, far, chain, travel_time, swaps)
        free_at = -NEVER  # less the travel from position 0
        for index in range(far + 1):
            stop = stops[index]
            if stop.until > stop.next:
                start = max(free_at + travel_time * stop.position, stop.earliest)
                end = _end_of(state, machine, start, _work(chain, stop.next, stop.until), target)
                finish, free_at, line = max(finish, end), end - travel_time * stop.position, stop.position + room + 1
                passed_at[line] = max(passed_at[line], free_at - travel_time * room)
                for position in range(stop.next, stop.until if keep else 0):
                    state.tasks[chain[position].task].planned_crane = crane
                stop.next = stop.until
        for line in range(room + 1, len(passed_at)):
            passed_at[line] = max(passed_at[line], passed_at[line - 1])
        far = _unfinished(stops, far)
    return finish


@inlined
def _end_of(state: State, crane: Table, start: int, work: int, target: int) -> int:
    """Return when a crane would end this much work. What it leaves for good is done after `target`."""
    for index in range(crane.first_window, crane.end_window):
        window = state.windows[index]
        start = max(start, window.ready)
        if start + work <= window.withdraw:
            return start + work
        work -= max(0, window.withdraw - start)
    return max(start, target) + work


@inlined
def _unfinished(stops: Table, index: int) -> int:
    """Return the last stop up to `index` that has tasks with no crane, or -1."""
    while index >= 0 and stops[index].next == stops[index].end:
        index -= 1
    return index


@inlined
def _take_far_end(stops: Table, far: int, chain: Table, travel_time: int, swaps: int) -> None:
    """Set `until` so that the crane takes as much work as it is allowed, ending at the stop `far`."""
    taken, whole, cut = 0, -1, far
    while cut >= 0:
        stop = stops[cut]
        work = _work(chain, stop.next, stop.end)
        if taken + work > stop.allowed:
            break
        stop.until, taken, whole, cut = stop.end, taken + work, cut, _unfinished(stops, cut - 1)
    if cut < 0:
        return
    # The cut runs through `stop`. It may come closer to the target if tasks of the stops on either side change hands.
    before = _unfinished(stops, cut - 1)
    stop, ahead, behind = stops[cut], stops[max(whole, cut)], stops[max(before, 0)]
    best = (-NEVER, 0, 0, 0)
    for returned in range(1 + (whole >= 0) * min(swaps, ahead.end - ahead.next)):
        kept = taken - _work(chain, ahead.end - returned, ahead.end)
        for added in range(1 + (before >= 0) * min(swaps, behind.end - behind.next)):
            extra, room = _work(chain, behind.next, behind.next + added), stop.allowed
            if added:
                room = min(room, behind.allowed - extra)
                if room < kept:
                    break
            until = stop.next
            while until < stop.end and kept + _work(chain, stop.next, until + 1) <= room:
                until += 1
            follower_travel = travel_time * (returned > 0) * (ahead.position - stop.position)
            gain = kept + extra + _work(chain, stop.next, until) - follower_travel
            if gain > best[0]:
                best = (gain, returned, added, until)
    ahead.until -= best[1]
    behind.until += best[2]
    stop.until = best[3]


@inlined
def _list_by_crane(state: State, stops: Table, chain: Table) -> None:
    """Link each crane's planned tasks in the order of the sweep, and add up their work."""
    for index in range(state.vessel.cranes):
        state.cranes[index].planned_task, state.cranes[index].planned_work = UNPLACED, 0
    for stop in stops[::-1]:
        for position in range(stop.end - 1, stop.first - 1, -1):
            task = state.tasks[chain[position].task]
            owner = state.cranes[task.planned_crane]
            task.planned_after, owner.planned_task = owner.planned_task, chain[position].task
            owner.planned_work += task.duration
