"""The dynamics of AGV loading: choose a container, its yard crane and its AGV; then its quay crane loads, or waits.

A crane that waits leaves the container on its AGV, so that a later container can overtake it. The hand-overs of any
schedule can thus be chosen in their order of time, so the actions can reach an optimal schedule.
"""

from terminal_gym.compiler.jit import inlined
from terminal_gym.model.problem import Table
from terminal_gym.problems.agv_loading import timing
from terminal_gym.problems.agv_loading.state import AGVS, CONTAINERS, LIFTS, NEVER, NONE, YARD_CRANES, LoadingState


@inlined
def reset(state: LoadingState) -> int:
    """Begin an episode with every container in the yard, and return the number of legal actions."""
    terminal = state.terminal
    timing.clear(state)
    terminal.yard_work = terminal.agv_work = terminal.total_time = terminal.bound = 0
    terminal.longest_fetch = terminal.longest_approach = 0
    terminal.shortest_tail = terminal.shortest_lift = NEVER
    for index in range(terminal.cranes):
        state.cranes[index].work_left = state.cranes[index].in_yard = 0
    for index in range(terminal.containers):
        container = state.containers[index]
        state.cranes[container.crane].work_left += container.quay_time
    for index in range(terminal.blocks):
        block = state.blocks[index]
        block.work_left, block.yard_cranes, block.approach = 0, 0, NEVER
        for crane in range(terminal.cranes):
            if state.cranes[crane].work_left > 0:
                block.approach = min(block.approach, state.empty_trips[crane, index])
    for index in range(terminal.containers):
        container = state.containers[index]
        state.in_yard[index] = index
        _count_work(state, container, 1)
        terminal.total_time += container.quay_time + container.trip + container.yard_time
        terminal.longest_fetch = max(terminal.longest_fetch, container.yard_time)
        terminal.longest_approach = max(terminal.longest_approach, state.blocks[container.block].approach)
        terminal.shortest_tail = min(terminal.shortest_tail, container.trip + container.quay_time)
        terminal.shortest_lift = min(terminal.shortest_lift, container.quay_time)
    _update_bound(state)
    terminal.choosing, terminal.rows = CONTAINERS, terminal.containers
    return terminal.rows


@inlined
def step(state: LoadingState, row: int) -> int:
    """Apply the candidate action in `row`, and return the number of legal actions that follow: 0 at the end."""
    terminal, candidate = state.terminal, state.candidates[row]
    if terminal.choosing == CONTAINERS:
        terminal.container = state.in_yard[row]
        for position in range(row + 1, terminal.rows):
            state.in_yard[position - 1] = state.in_yard[position]
        terminal.choosing, terminal.rows = YARD_CRANES, _list_yard_cranes(state)
    elif terminal.choosing == YARD_CRANES:
        terminal.yard_crane = candidate
        terminal.choosing, terminal.rows = AGVS, _list_agvs(state)
    elif terminal.choosing == LIFTS and candidate == NONE:
        terminal.rows = 0
    else:
        if terminal.choosing == AGVS:
            _dispatch(state, candidate)
        else:
            timing.lift(state, candidate)
            state.cranes[state.containers[candidate].crane].work_left -= state.containers[candidate].quay_time
        _update_bound(state)
        terminal.choosing, terminal.rows = LIFTS, _list_lifts(state)
    if terminal.rows == 0:
        terminal.choosing, terminal.rows = CONTAINERS, terminal.containers - terminal.dispatched
    return terminal.rows


@inlined
def bound(state: LoadingState) -> float:
    """Return a lower bound on this episode's makespan. At the end it equals the makespan."""
    return state.terminal.bound


@inlined
def _dispatch(state: LoadingState, agv: int) -> None:
    """Dispatch the chosen container with the chosen yard crane and this AGV, and update the remaining work."""
    terminal = state.terminal
    container, origin = state.containers[terminal.container], state.yard_cranes[terminal.yard_crane].block
    if origin != NONE:
        state.blocks[origin].yard_cranes -= 1
    state.blocks[container.block].yard_cranes += 1
    _count_work(state, container, -1)
    timing.dispatch(state, terminal.container, terminal.yard_crane, agv)


@inlined
def _count_work(state: LoadingState, container: Table, change: int) -> None:
    """Add a container to the totals of remaining work if `change` is 1, or remove it if `change` is -1."""
    block = state.blocks[container.block]
    state.cranes[container.crane].in_yard += change
    block.work_left += change * 2 * container.yard_time
    state.terminal.yard_work += change * 2 * container.yard_time
    state.terminal.agv_work += change * (block.approach + container.trip)


@inlined
def _list_yard_cranes(state: LoadingState) -> int:
    """List the used yard cranes and the first unused one as candidates, and return their number."""
    # Unused machines are all alike, so only the first is listed.
    for index in range(state.terminal.yard_cranes):
        state.candidates[index] = index
        if state.yard_cranes[index].block == NONE:
            return index + 1
    return state.terminal.yard_cranes


@inlined
def _list_agvs(state: LoadingState) -> int:
    """List the empty AGVs, up to the first unused one, as candidates, and return their number."""
    rows = 0
    for index in range(state.terminal.agvs):
        if state.agvs[index].load == NONE:
            state.candidates[rows] = index
            rows += 1
            if state.agvs[index].crane == NONE:
                break
    return rows


@inlined
def _list_lifts(state: LoadingState) -> int:
    """List the containers on AGVs for the current quay crane, and NONE for waiting. Return their number."""
    crane = state.containers[state.terminal.container].crane
    rows, any_empty = 0, False
    for index in range(state.terminal.agvs):
        agv = state.agvs[index]
        if agv.load == NONE:
            any_empty = True
        elif agv.crane == crane:
            state.candidates[rows] = agv.load
            rows += 1
    # To avoid dead ends, a crane may wait only if it has a container in the yard and an AGV is empty to bring it.
    if rows > 0 and any_empty and state.cranes[crane].in_yard > 0:
        state.candidates[rows] = NONE
        rows += 1
    return rows


@inlined
def _update_bound(state: LoadingState) -> None:
    """Recompute the finish time of each kind of machine, and raise the bound to the greatest.

    A fleet's last machine ends no sooner than the fleet's mean. Each unused machine saves one empty run, because it
    needs no travel before its first container.
    """
    terminal = state.terminal
    yard_time, agv_time, first_agv_free_at = terminal.yard_work, terminal.agv_work, NEVER
    for index in range(terminal.yard_cranes):
        yard_crane = state.yard_cranes[index]
        yard_time += -terminal.longest_fetch if yard_crane.block == NONE else yard_crane.free_at
    for index in range(terminal.agvs):
        agv = state.agvs[index]
        agv_time += -terminal.longest_approach if agv.crane == NONE else agv.free_at
        first_agv_free_at = min(first_agv_free_at, agv.free_at)
    terminal.yard_finish = max(0, yard_time) // terminal.yard_cranes + terminal.shortest_tail
    terminal.agv_finish = max(0, agv_time) // terminal.agvs + terminal.shortest_lift
    terminal.quay_finish = terminal.makespan
    for index in range(terminal.cranes):
        crane = state.cranes[index]
        if crane.work_left > 0:
            terminal.quay_finish = max(terminal.quay_finish, max(crane.free_at, first_agv_free_at) + crane.work_left)
    terminal.bound = max(terminal.bound, terminal.quay_finish, terminal.yard_finish, terminal.agv_finish)
