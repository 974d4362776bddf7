"""The greedy construction that the paper proposes."""

from terminal_gym.compiler.jit import inlined
from terminal_gym.model.problem import Table
from terminal_gym.problems.yard_storage import estimates
from terminal_gym.problems.yard_storage.motions import drive_time
from terminal_gym.problems.yard_storage.state import CARRIERS, JOBS, YardState

# Safety margins, in multiples of a typical job's time: how early a retrieval starts, to allow for queues that the
# estimates miss. They are tried in this order, and the first is usually the best.
MARGINS = (3.0, 2.0, 4.0, 1.5, 2.5, 5.0, 6.0, 1.0)
_LAST_RESORT = 1e12


@inlined
def rule_kernel(state: YardState, costs: Table) -> None:
    """Score the legal actions with the default safety margin."""
    score_actions(state, costs, MARGINS[0])


@inlined
def score_actions(state: YardState, costs: Table, margin: float) -> None:
    """Write each legal action's score into `costs`. The rule takes the action with the lowest score."""
    for action in range(state.yard.action_count):
        if state.yard.choosing == JOBS:
            costs[action] = _job_cost(state, estimates.job(state, action), margin)
        elif state.yard.choosing == CARRIERS:
            job = estimates.job(state, action)
            costs[action] = job.start + 3 * drive_time(state.yard, job.empty_trip)
        else:
            costs[action] = _placement_cost(state, estimates.placement(state, action))
    if state.yard.choosing == JOBS and not state.yard.block_relocation:
        _keep_due_order(state, costs)
        _take_from_the_top(state, costs)


@inlined
def _keep_due_order(state: YardState, costs: Table) -> None:
    """Make each retrieval at least as urgent as those that are due later at the same station.

    Otherwise a container that is due later could take the station's last free slot.
    """
    for later in range(state.yard.action_count):
        container = state.containers[state.candidates[later]]
        if not container.stored:
            break
        for sooner in range(later):
            if state.containers[state.candidates[sooner]].destination == container.destination:
                costs[sooner] = min(costs[sooner], costs[later])


@inlined
def _take_from_the_top(state: YardState, costs: Table) -> None:
    """Of the containers that share a stack and a due time, give the highest one the urgency of all."""
    for action in range(state.yard.action_count):
        buried, highest = state.containers[state.candidates[action]], action
        if not buried.stored:
            break
        for other in range(state.yard.action_count):
            container = state.containers[state.candidates[other]]
            alike = container.stored and container.stack == buried.stack and container.due == buried.due
            if alike and container.tier > state.containers[state.candidates[highest]].tier:
                highest = other
        if highest != action:
            costs[highest], costs[action] = min(costs[highest], costs[action]), _LAST_RESORT


@inlined
def _job_cost(state: YardState, job: estimates.Job, margin: float) -> float:
    """Return the time at which the job should start, plus twice the time of its empty trip.

    In block relocation, all legal jobs are equally due and time is free, so only their rehandles count.
    """
    yard, container = state.yard, state.containers[job.container]
    if yard.block_relocation:
        return float(job.blockers)
    latest = container.due - job.work - margin * yard.typical_job_time
    wanted = latest if container.stored else max(container.arrival, min(job.start, latest))
    return wanted + 2 * drive_time(yard, job.empty_trip)


@inlined
def _placement_cost(state: YardState, placement: estimates.Placement) -> float:
    """Score a stack in millimetres of travel, or in block relocation by its fit alone."""
    yard = state.yard
    penalty = estimates.fit_penalty(yard, state.stacks[placement.stack], state.containers[placement.container].due)
    if yard.block_relocation:
        return penalty
    distance = placement.detour + placement.handling + penalty * yard.rehandle_distance
    return distance + placement.bay_wait * yard.travel_speed + placement.crowds * _LAST_RESORT
