"""The greedy construction that the paper proposes."""

from terminal_gym.compiler.jit import inlined
from terminal_gym.model.problem import Table
from terminal_gym.problems.yard_storage import estimates
from terminal_gym.problems.yard_storage.motions import drive_time
from terminal_gym.problems.yard_storage.state import CARRIERS, JOBS, YardState

# In typical jobs: how early a container is fetched, against queues that no outlook sees. The best comes first.
MARGINS = (3.0, 2.0, 4.0, 1.5, 2.5, 5.0, 6.0, 1.0)
_LAST_RESORT = 1e12


@inlined
def rule_kernel(state: YardState, costs: Table) -> None:
    price_rows(state, costs, MARGINS[0])


@inlined
def price_rows(state: YardState, costs: Table, margin: float) -> None:
    for row in range(state.yard.rows):
        if state.yard.choosing == JOBS:
            costs[row] = _job_cost(state, estimates.job(state, row), margin)
        elif state.yard.choosing == CARRIERS:
            job = estimates.job(state, row)
            costs[row] = job.start + 3 * drive_time(state.yard, job.empty_trip)
        else:
            costs[row] = _placing_cost(state, estimates.placing(state, row))
    if state.yard.choosing == JOBS:
        _keep_due_order(state, costs)


@inlined
def _keep_due_order(state: YardState, costs: Table) -> None:
    """A delivery out of turn could take a station's last slot, so one that is due sooner takes over its urgency."""
    for later in range(state.yard.rows):
        container = state.containers[state.candidates[later]]
        if not container.stored:
            break
        for sooner in range(later):
            if state.containers[state.candidates[sooner]].destination == container.destination:
                costs[sooner] = min(costs[sooner], costs[later])


@inlined
def _job_cost(state: YardState, job: estimates.Job, margin: float) -> float:
    """The moment at which the job should start, put off by its empty trip."""
    yard, container = state.yard, state.containers[job.container]
    latest = container.due - job.work - margin * yard.unit_time
    wanted = latest if container.stored else max(container.arrival, min(job.start, latest))
    return wanted + 2 * drive_time(yard, job.empty_trip)


@inlined
def _placing_cost(state: YardState, placing: estimates.Placing) -> float:
    yard = state.yard
    misfit = estimates.misfit(yard, state.stacks[placing.stack], state.containers[placing.container].due)
    if yard.in_order:
        return misfit
    distance = placing.detour + placing.handling + misfit * yard.rehandle_distance
    return distance + placing.bay_wait * yard.travel_speed + placing.crowds * _LAST_RESORT
