"""The observation of a yard-storage episode. docs/problems/yard-storage.md defines each feature."""

from terminal_gym.compiler.jit import inlined
from terminal_gym.engine.features import columns, squash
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
FEATURE, GLOBAL = columns(FEATURES), columns(CONTEXT)


@inlined
def observe(state: YardState, features: Table, context: Table) -> None:
    """Write the features of each legal action, and the context."""
    yard = state.yard
    next_due = state.containers[state.by_due[yard.departure_cursor]].due
    if yard.choosing in (JOBS, CARRIERS):
        _observe_jobs(state, features, next_due)
    else:
        _observe_placements(state, features)
    context[GLOBAL.choosing_job + yard.choosing] = 1.0
    context[GLOBAL.progress] = (yard.stored + yard.delivered) / (yard.arrivals + yard.departures)
    context[GLOBAL.occupancy] = yard.held / yard.total_capacity
    context[GLOBAL.blocking] = yard.blocking / max(yard.held, 1)
    context[GLOBAL.next_arrival] = 1.0
    if yard.arrival_cursor < yard.arrivals:
        context[GLOBAL.next_arrival] = squash(
            state.containers[state.by_arrival[yard.arrival_cursor]].arrival - yard.now, yard.typical_job_time
        )
    context[GLOBAL.next_due] = squash(next_due - yard.now, 4 * yard.typical_job_time)
    if yard.choosing != JOBS:
        context[GLOBAL.dwell] = squash(state.containers[yard.container].due - next_due, 8 * yard.due_gap)
    context[GLOBAL.lateness_priced] = not yard.block_relocation and yard.lateness_weight > 0


@inlined
def _observe_jobs(state: YardState, features: Table, next_due: int) -> None:
    yard, least_delay = state.yard, NEVER
    unit = yard.typical_job_time
    for action in range(yard.action_count):
        job, out = estimates.job(state, action), features[action]
        container = state.containers[job.container]
        station = state.locations[container.destination if container.stored else container.origin]
        out[FEATURE.arriving] = not container.stored
        out[FEATURE.empty_trip] = squash(job.empty_trip, yard.typical_trip)
        out[FEATURE.delay] = job.start - yard.now  # scaled below; relative to `now`, so that it fits a float32
        least_delay = min(least_delay, job.start - yard.now)
        out[FEATURE.carrier_wait] = squash(job.carrier_wait, unit)
        out[FEATURE.carrier_lag] = squash(state.carriers[job.carrier].free_at - yard.now, unit)
        out[FEATURE.slack] = squash(container.due - job.start - job.work - job.station_wait, 4 * unit)
        out[FEATURE.due_after] = squash(container.due - next_due, 4 * unit)
        out[FEATURE.blockers] = squash(job.blockers, 1)
        out[FEATURE.station_wait] = squash(job.station_wait, unit)
        out[FEATURE.station_room] = station.free_slots / station.stacks
    for action in range(yard.action_count):
        features[action, FEATURE.delay] = squash(features[action, FEATURE.delay] - least_delay, unit)


@inlined
def _observe_placements(state: YardState, features: Table) -> None:
    yard = state.yard
    for action in range(yard.action_count):
        placement, out = estimates.placement(state, action), features[action]
        stack, due = state.stacks[placement.stack], state.containers[placement.container].due
        bay = state.locations[stack.location]
        out[FEATURE.detour] = squash(placement.detour, yard.typical_trip / 2)
        out[FEATURE.handling] = squash(placement.handling, 2 * yard.rehandle_distance)
        out[FEATURE.bay_wait] = squash(placement.bay_wait, yard.typical_job_time / 2)
        out[FEATURE.blocks] = stack.earliest_due < due
        out[FEATURE.fit] = squash(stack.earliest_due - due, 8 * yard.due_gap)
        out[FEATURE.level] = (stack.height + 1) / bay.height
        out[FEATURE.bay_fill] = bay.held / (bay.stacks * bay.height)
        out[FEATURE.crowds] = placement.crowds
