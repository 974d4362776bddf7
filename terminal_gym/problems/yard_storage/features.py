"""What the agent sees of a yard-storage episode. docs/yard-storage.md explains each name."""

from terminal_gym.compiler.jit import inlined
from terminal_gym.engine.features import squash
from terminal_gym.model.problem import Table
from terminal_gym.problems.yard_storage import estimates
from terminal_gym.problems.yard_storage.state import CARRIERS, JOBS, NEVER, YardState

FEATURES = (
    "arriving",
    "empty_trip",
    "delay",
    "carrier_wait",
    "carrier_lag",
    "slack",
    "due_after",
    "blockers",
    "station_wait",
    "station_room",
    "detour",
    "handling",
    "bay_wait",
    "blocks",
    "fit",
    "level",
    "bay_fill",
    "crowds",
)
CONTEXT = (
    "choosing_job",
    "choosing_carrier",
    "choosing_bay",
    "choosing_stack",
    "choosing_rehandle",
    "progress",
    "occupancy",
    "blocking",
    "next_arrival",
    "next_due",
    "dwell",
    "lateness_priced",
)
_DELAY = FEATURES.index("delay")


@inlined
def observe(state: YardState, features: Table, context: Table) -> None:
    yard = state.yard
    next_due = state.containers[state.by_due[yard.first_departure]].due
    if yard.choosing in (JOBS, CARRIERS):
        _show_jobs(state, features, next_due)
    else:
        _show_placings(state, features)
    context[yard.choosing] = 1.0
    context[5] = (yard.stored + yard.delivered) / (yard.arrivals + yard.departures)
    context[6] = yard.held / yard.places
    context[7] = yard.blocking / max(yard.held, 1)
    context[8] = 1.0
    if yard.first_arrival < yard.arrivals:
        context[8] = squash(state.containers[state.by_arrival[yard.first_arrival]].arrival - yard.now, yard.unit_time)
    context[9] = squash(next_due - yard.now, 4 * yard.unit_time)
    if yard.choosing != JOBS:
        context[10] = squash(state.containers[yard.container].due - next_due, 8 * yard.due_gap)
    context[11] = not yard.in_order and yard.lateness_weight > 0


@inlined
def _show_jobs(state: YardState, features: Table, next_due: int) -> None:
    yard, soonest = state.yard, NEVER
    unit = yard.unit_time
    for row in range(yard.rows):
        job, out = estimates.job(state, row), features[row]
        container = state.containers[job.container]
        station = state.locations[container.destination if container.stored else container.origin]
        out[0] = not container.stored
        out[1] = squash(job.empty_trip, yard.unit_distance)
        out[_DELAY] = job.start - yard.now  # small enough for a float32 until the soonest is known
        soonest = min(soonest, job.start - yard.now)
        out[3] = squash(job.carrier_wait, unit)
        out[4] = squash(state.carriers[job.carrier].free_at - yard.now, unit)
        out[5] = squash(container.due - job.start - job.work - job.station_wait, 4 * unit)
        out[6] = squash(container.due - next_due, 4 * unit)
        out[7] = squash(job.blockers, 1)
        out[8] = squash(job.station_wait, unit)
        out[9] = station.free_slots / station.stacks
    for row in range(yard.rows):
        features[row, _DELAY] = squash(features[row, _DELAY] - soonest, unit)


@inlined
def _show_placings(state: YardState, features: Table) -> None:
    yard = state.yard
    for row in range(yard.rows):
        placing, out = estimates.placing(state, row), features[row]
        stack, due = state.stacks[placing.stack], state.containers[placing.container].due
        bay = state.locations[stack.location]
        out[10] = squash(placing.detour, yard.unit_distance / 2)
        out[11] = squash(placing.handling, 2 * yard.rehandle_distance)
        out[12] = squash(placing.bay_wait, yard.unit_time / 2)
        out[13] = stack.soonest < due
        out[14] = squash(stack.soonest - due, 8 * yard.due_gap)
        out[15] = (stack.height + 1) / bay.height
        out[16] = bay.held / (bay.stacks * bay.height)
        out[17] = placing.crowds
