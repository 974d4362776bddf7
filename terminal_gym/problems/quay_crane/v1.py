"""`QuayCrane-v1`: the same episode, with a sweep plan and the features that show it.

docs/problems/quay-crane.md defines each feature. Unloading shares them.
"""

from typing import Any

from terminal_gym.compiler.jit import inlined
from terminal_gym.engine.features import columns, sign, squash
from terminal_gym.model.problem import State, Table
from terminal_gym.problems.quay_crane import dynamics, features, rail
from terminal_gym.problems.quay_crane.state import PASS, UNPLACED, QuayState
from terminal_gym.problems.quay_crane.sweep_plan import plan_sweep, strike_off

PLAN_FEATURES = ("advised", "planned", "planned_next", "planned_for", "owner_excess", "ahead", "obstructs")
PLAN_CONTEXT = ("plan_heading", "plan_gap", "own_excess", "most_excess", "front_excess", "rear_excess")
FEATURES, CONTEXT = (*features.FEATURES, *PLAN_FEATURES), (*features.CONTEXT, *PLAN_CONTEXT)
FEATURE, GLOBAL = columns(FEATURES), columns(CONTEXT)


@inlined
def reset(state: QuayState) -> int:
    """Start an episode and plan its sweep. Return the number of candidate actions."""
    rows = dynamics.reset(state)
    plan_sweep(state)
    return rows


@inlined
def step(state: QuayState, row: int) -> int:
    """Apply candidate `row` and keep the plan up to date. Return the number of new candidates."""
    task = state.candidates[row].task
    rows = dynamics.step(state, row)
    if task != PASS:
        strike_off(state, task)
    return rows


@inlined
def observe(state: QuayState, rows: Table, context: Table) -> None:
    """Write the features of `QuayCrane-v0`, and those of the plan after them."""
    features.observe(state, rows, context)
    observe_tasks(state, rows, FEATURE)
    observe_plan(state, state.cranes[state.vessel.deciding].next_start, state.vessel.deciding, context, GLOBAL)


@inlined
def guide(state: State, costs: Table) -> None:
    """Score the candidates so that the cranes follow the plan. Where they cannot, the soonest task is best."""
    vessel, advised = state.vessel, advised_task(state)
    for row in range(vessel.rows):
        candidate = state.candidates[row]
        if candidate.task == PASS:
            costs[row] = 1.0
        else:
            delay = squash(candidate.start - state.cranes[vessel.deciding].next_start, vessel.total_work / vessel.tasks)
            costs[row] = 0.0 if candidate.task == advised else 2.0 + delay


@inlined
def advised_task(state: State) -> int:
    """Return the deciding crane's next planned task, or PASS if it has none or must let other work go first."""
    task = state.cranes[state.vessel.deciding].planned_task
    if task == UNPLACED or state.tasks[task].waiting_for or _obstruction(state, state.tasks[task].bay) > 0:
        return PASS
    return task


@inlined
def planned_end(state: State, crane: int, now: int) -> int:
    """Return when the crane would finish its planned work if it never waited or travelled after `now`."""
    return max(now, state.cranes[crane].free_at) + state.cranes[crane].planned_work


@inlined
def observe_tasks(state: State, rows: Table, feature: Any) -> None:
    """Write the plan's features of each candidate task. `feature` names the columns."""
    vessel, advised = state.vessel, advised_task(state)
    crane, heading, unit = state.cranes[vessel.deciding], vessel.planned_heading, vessel.total_work / vessel.tasks
    own_end, furthest = planned_end(state, vessel.deciding, crane.next_start), _obstruction(state, 0)
    next_bay = crane.bay if crane.planned_task == UNPLACED else state.tasks[crane.planned_task].bay
    for row in range(vessel.rows):
        index, out = state.candidates[row].task, rows[row]
        out[feature.advised] = index == advised
        if index != PASS:
            task = state.tasks[index]
            owner_end = planned_end(state, task.planned_crane, crane.next_start)
            out[feature.planned] = task.planned_crane == vessel.deciding
            out[feature.planned_next] = index == state.cranes[task.planned_crane].planned_task
            out[feature.planned_for] = sign(task.planned_crane - vessel.deciding) * heading
            out[feature.owner_excess] = squash(owner_end - own_end - task.duration, unit / 2)
            out[feature.ahead] = squash((task.bay - next_bay) * heading, vessel.margin + 1)
            out[feature.obstructs] = squash(furthest + task.bay * heading, vessel.margin + 1)


@inlined
def observe_plan(state: State, now: int, crane: int, context: Table, entry: Any) -> float:
    """Write the plan's context as `crane` sees it, and return the cranes' mean planned end. `entry` names columns."""
    vessel, total, latest = state.vessel, 0, 0
    for index in range(vessel.cranes):
        end = planned_end(state, index, now)
        total, latest = total + end, max(latest, end)
    mean, scale = total / vessel.cranes, vessel.total_work / vessel.tasks / 2
    context[entry.plan_heading] = vessel.planned_heading
    context[entry.plan_gap] = squash(vessel.planned_finish - max(mean, vessel.cluster_bound), 2 * scale)
    context[entry.own_excess] = squash(planned_end(state, crane, now) - mean, scale)
    context[entry.most_excess] = squash(latest - mean, scale)
    for column, side in ((entry.front_excess, 1), (entry.rear_excess, -1)):
        neighbour = crane + side * vessel.planned_heading
        if 0 <= neighbour < vessel.cranes:
            context[column] = squash(planned_end(state, neighbour, now) - mean, scale)
    return mean


@inlined
def _obstruction(state: State, bay: int) -> int:
    """Return by how many bays the deciding crane in `bay` is too close to the next planned task of a crane in front."""
    vessel, most = state.vessel, -rail.NEVER
    for other in range(vessel.cranes):
        task = state.cranes[other].planned_task
        if (other - vessel.deciding) * vessel.planned_heading > 0 and task != UNPLACED:
            most = max(most, rail.overlap(vessel, bay, vessel.deciding, state.tasks[task].bay, other))
    return most
