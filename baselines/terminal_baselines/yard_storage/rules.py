"""The greedy construction that the paper proposes."""

from terminal_baselines.dispatching import apply_rule
from terminal_baselines.encodings import Guided
from terminal_gym.engine.jit import inlined, kernel
from terminal_gym.problem import Table
from terminal_gym.problems.yard_storage import outlook
from terminal_gym.problems.yard_storage.instance import YardStorageInstance
from terminal_gym.problems.yard_storage.motions import drive_time
from terminal_gym.problems.yard_storage.state import CARRIERS, JOBS, YardState
from terminal_gym.result import Result

# In typical jobs: how early a container is fetched, against queues that no outlook sees.
_MARGIN = 5.0


def solve(instance: YardStorageInstance, variant: str | None = None) -> Result:
    return apply_rule(instance, {"greedy": lambda yard: Guided(yard, greedy).result()}, variant)


@kernel
def greedy(state: YardState, costs: Table) -> None:
    for row in range(state.yard.rows):
        if state.yard.choosing == JOBS:
            costs[row] = _job_cost(state, outlook.job(state, row))
        elif state.yard.choosing == CARRIERS:
            job = outlook.job(state, row)
            costs[row] = job.start + drive_time(state.yard, job.empty_trip)
        else:
            costs[row] = _placing_cost(state, outlook.placing(state, row))


@inlined
def _job_cost(state: YardState, job: outlook.Job) -> float:
    """The moment at which the job should start, put off by its empty trip."""
    yard, container = state.yard, state.containers[job.container]
    latest = container.due - job.work - _MARGIN * yard.unit_time
    if container.stored:
        wanted = max(latest, job.start + job.station_wait) if job.station_wait > yard.unit_time else latest
    else:
        wanted = max(container.arrival, min(job.start, latest))
    return wanted + 2 * drive_time(yard, job.empty_trip)


@inlined
def _placing_cost(state: YardState, placing: outlook.Placing) -> float:
    yard = state.yard
    misfit = outlook.misfit(yard, state.stacks[placing.stack], state.containers[placing.container].due)
    if yard.in_order:
        return misfit
    return placing.detour + placing.handling + placing.bay_wait * yard.travel_speed + misfit * yard.rehandle_distance
