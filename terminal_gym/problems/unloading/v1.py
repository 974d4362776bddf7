"""The `-v1` ids of unloading: the same episode, with a sweep plan, the machines' next needs and the scenarios' times.

docs/problems/unloading.md defines each feature.
"""

from terminal_gym.compiler.jit import inlined
from terminal_gym.engine.features import columns, squash
from terminal_gym.model.problem import Table
from terminal_gym.problems.quay_crane import v1 as quay
from terminal_gym.problems.quay_crane.rail import NEVER
from terminal_gym.problems.quay_crane.state import PASS, UNPLACED
from terminal_gym.problems.quay_crane.sweep_plan import plan_sweep, strike_off
from terminal_gym.problems.unloading import dynamics, features, greedy, scenario_times
from terminal_gym.problems.unloading.state import HAND_OVER, NONE, TASKS, UnloadingState

FEATURES = (
    *features.FEATURES,
    *quay.PLAN_FEATURES,
    "first_lift",
    "last_tail",
    "truck_need",
    "crane_excess",
    "next_lift",
    "stack_time",
    "next_arrival",
    "scenario_later",
    "scenario_wait",
    "scenario_idle",
)
CONTEXT = (*features.CONTEXT, *quay.PLAN_CONTEXT, "scenario_lag")
FEATURE, GLOBAL = columns(FEATURES), columns(CONTEXT)


@inlined
def reset(state: UnloadingState) -> int:
    """Start an episode and plan its sweep. Return the number of candidate actions."""
    rows = dynamics.reset(state)
    plan_sweep(state)
    state.free_at[:] = 0
    return rows


@inlined
def step(state: UnloadingState, row: int) -> int:
    """Apply candidate `row`, and keep the plan and the scenarios up to date. Return the number of new candidates."""
    task = state.candidates[row].task if state.vessel.choosing == TASKS else PASS
    if state.vessel.cases > 1:
        scenario_times.follow(state, state.candidates[row])
    rows = dynamics.step(state, row)
    if task != PASS:
        strike_off(state, task)
    return rows


@inlined
def guide(state: UnloadingState, costs: Table) -> None:
    """Score the candidates so that the quay cranes follow the plan, and transfers go in order of time."""
    if state.vessel.choosing == TASKS:
        quay.guide(state, costs)
    else:
        greedy.score_candidates(state, state.vessel.planned_heading, costs)


@inlined
def observe(state: UnloadingState, rows: Table, context: Table) -> None:
    """Write the features of the `-v0` ids, and the new ones after them."""
    features.observe(state, rows, context)
    vessel = state.vessel
    mean_end = quay.observe_plan(state, vessel.clock, vessel.deciding, context, GLOBAL)
    if vessel.choosing == TASKS:
        quay.observe_tasks(state, rows, FEATURE)
        for row in range(vessel.rows):
            if state.candidates[row].task != PASS:
                _observe_task(state, state.tasks[state.candidates[row].task], rows[row])
    else:
        for row in range(vessel.rows):
            _observe_transfer(state, state.candidates[row], rows[row], mean_end)
    if vessel.cases > 1:
        _observe_scenarios(state, rows, context)


@inlined
def _observe_task(state: UnloadingState, task: Table, out: Table) -> None:
    vessel, first, last = state.vessel, state.containers[task.first_container], state.containers[task.end_container - 1]
    trips = 0
    for index in range(task.first_container, task.end_container):
        container = state.containers[index]
        trips += 2 * container.truck_time + (0 if vessel.yard_cranes else container.yard_time)
    out[FEATURE.first_lift] = squash(first.quay_time - vessel.unit, vessel.unit / 2)
    out[FEATURE.last_tail] = squash(last.truck_time + last.yard_time - vessel.least_tail, vessel.unit / 2)
    out[FEATURE.truck_need] = squash(trips - task.duration * vessel.mean_trip / vessel.unit, vessel.mean_trip / 2)


@inlined
def _observe_transfer(state: UnloadingState, transfer: Table, out: Table, mean_end: float) -> None:
    unit = state.vessel.unit
    if transfer.kind == HAND_OVER:
        crane = state.cranes[transfer.holder]
        container, end = state.containers[crane.container], crane.free_at + crane.planned_work
        out[FEATURE.crane_excess] = squash(end - mean_end, unit)
        out[FEATURE.next_lift] = squash(_next_lift(state, crane) - unit, unit / 2)
    else:
        container = state.containers[state.trucks[transfer.holder].container]
        spare = _next_arrival(state, transfer.machine, container.block) - transfer.start - container.yard_time
        out[FEATURE.next_arrival] = squash(spare, unit / 2)
    out[FEATURE.stack_time] = squash(container.yard_time, unit / 2)


@inlined
def _next_lift(state: UnloadingState, crane: Table) -> int:
    """Return the quay time of the crane's following container, in its task or in its plan, or NEVER."""
    if crane.container + 1 < state.tasks[crane.task].end_container:
        return state.containers[crane.container + 1].quay_time
    if crane.planned_task == UNPLACED:
        return NEVER
    return state.containers[state.tasks[crane.planned_task].first_container].quay_time


@inlined
def _next_arrival(state: UnloadingState, yard_crane: int, block: int) -> int:
    """Return when a yard crane must leave `block` to meet the first of its containers that are under quay cranes."""
    soonest = NEVER
    for index in range(state.vessel.cranes):
        crane = state.cranes[index]
        if crane.task != NONE:
            container = state.containers[crane.container]
            if state.serves[container.block, yard_crane]:
                soonest = min(soonest, crane.lifted_at + container.truck_time - state.set_up[block, container.block])
    return soonest


@inlined
def _observe_scenarios(state: UnloadingState, rows: Table, context: Table) -> None:
    """Write the means over the scenarios of each transfer's start and waits, and of the quay cranes' lag."""
    vessel, scale, lag = state.vessel, state.vessel.unit * (state.vessel.cases - 1) / 2, 0.0
    for case in range(1, vessel.cases):
        lag += scenario_times.lag(state, case)
        first = NEVER
        for row in range(0 if vessel.choosing == TASKS else vessel.rows):
            first = min(first, max(scenario_times.ready(state, state.candidates[row], case)))
        for row in range(0 if vessel.choosing == TASKS else vessel.rows):
            container, machine = scenario_times.ready(state, state.candidates[row], case)
            rows[row, FEATURE.scenario_later] += max(container, machine) - first
            rows[row, FEATURE.scenario_wait] += max(0, machine - container)
            rows[row, FEATURE.scenario_idle] += max(0, container - machine)
    for row in range(vessel.rows):
        for column in (FEATURE.scenario_later, FEATURE.scenario_wait, FEATURE.scenario_idle):
            rows[row, column] = squash(rows[row, column], scale)
    context[GLOBAL.scenario_lag] = squash(lag, 8 * scale)
