"""Computes the times of an unloading plan by simulating it, as the thesis's section 5.3.2 does."""

from typing import Any, NamedTuple

import numpy as np

from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.engine.states import loaded_state
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Result
from terminal_gym.problems.quay_crane.instance import Crane, QuayCraneInstance, Task, Window
from terminal_gym.problems.quay_crane.rail import NEVER
from terminal_gym.problems.unloading import timing
from terminal_gym.problems.unloading.instance import UnloadingInstance
from terminal_gym.problems.unloading.problem import PROBLEM
from terminal_gym.problems.unloading.state import NONE, UnloadingState

ANY = -1  # in place of a truck or a yard crane: whichever can take the container first

PLANNED_TASK = np.dtype([("crane", "i8"), ("rank", "i8"), ("next", "i8")])
# Among the containers that wait for the same machine, or for ANY, the container with the lowest rank goes first.
PLANNED_CONTAINER = np.dtype([("truck", "i8"), ("truck_rank", "i8"), ("yard_crane", "i8"), ("yard_rank", "i8")])


class Plan(NamedTuple):
    """Each job's machines and ranks.

    Tasks begin in order of rank, which must respect the precedences. Each task runs in its crane's last window.
    """

    tasks: Table  # (tasks,)
    containers: Table  # (containers,), task by task
    heads: Table  # (cranes,), each crane's next task during a simulation


def new_plan(instance: UnloadingInstance) -> Plan:
    """Return a plan in which any machine may take any container. The tasks' cranes and ranks are still to be set."""
    containers = np.zeros(len(instance.containers), PLANNED_CONTAINER)
    containers["truck"] = containers["yard_crane"] = ANY
    return Plan(np.zeros(len(instance.tasks), PLANNED_TASK), containers, np.zeros(len(instance.cranes), np.int64))


def without_trucks(instance: UnloadingInstance) -> QuayCraneInstance:
    """Return the quay-crane instance in which a truck is always waiting.

    It leaves out the windows that close, because a plan cannot use them.
    """
    fields: dict[str, Any] = {name: getattr(instance, name) for name in QuayCraneInstance.model_fields}
    empty_window = Window(withdraw=0, start_bay=1, end_bay=1)
    # The new instance is not validated, because the sum of a task's lifts may exceed the limit on a file's times.
    fields["problem"] = "quay_crane"
    fields["tasks"] = tuple(
        Task.model_construct(id=task.id, bay=task.bay, duration=duration)
        for task, duration in zip(instance.tasks, instance.least_durations, strict=True)
    )
    fields["cranes"] = tuple(
        Crane(id=crane.id, windows=(crane.all_windows[-1] if crane.stays else empty_window,))
        for crane in instance.cranes
    )
    return QuayCraneInstance.model_construct(**fields)


def copy_quay_schedule(instance: UnloadingInstance, plan: Plan, quay_result: Result) -> None:
    """Copy the tasks' cranes and order into `plan`, from a schedule of the instance `without_trucks`."""
    cranes = {crane.id: index for index, crane in enumerate(instance.cranes)}
    for operation in quay_result.operations:
        planned = plan.tasks[instance.task_index[operation.job]]
        planned["crane"], planned["rank"] = cranes[operation.resource], operation.start


def result_of(instance: UnloadingInstance, plan: Plan, state: UnloadingState | None = None) -> Result:
    """Simulate the plan and return its result."""
    state = loaded_state(PROBLEM.dynamics, instance) if state is None else state
    simulate(state, plan, 0)
    timing.evaluate_plan(state)
    return PROBLEM.dynamics.result(instance, state)


@kernel
def simulate(state: UnloadingState, plan: Plan, case: int) -> int:
    """Make the plan's moves in order of time, under the times of `case`, and return the makespan."""
    vessel = state.vessel
    timing.clear(state, case)
    plan.heads[:] = NONE
    for task in np.argsort(plan.tasks.rank)[::-1]:
        planned = plan.tasks[task]
        planned.next, plan.heads[planned.crane] = plan.heads[planned.crane], task
    _begin_tasks(state, plan)
    while vessel.moves < timing.all_moves(vessel):
        crane, truck, hand_over_at = _next_hand_over(state, plan)
        loaded, yard_crane, stack_at = _next_stacking(state, plan)
        if stack_at <= hand_over_at:
            timing.stack(state, loaded, yard_crane)
        elif timing.hand_over(state, crane, truck):
            timing.end_task(state, crane)
            _begin_tasks(state, plan)
    return vessel.stacked_by


@kernel
def _begin_tasks(state: UnloadingState, plan: Plan) -> None:
    """Begin the next task of every idle crane that may do so."""
    begun = True
    while begun:
        begun = False
        for crane, task in enumerate(plan.heads):
            if state.cranes[crane].task == NONE and task != NONE and _may_begin(state, plan, task, crane):
                timing.begin_task(state, task, crane, state.cranes[crane].end_window - 1)
                plan.heads[crane], begun = plan.tasks[task].next, True


@inlined
def _may_begin(state: UnloadingState, plan: Plan, task: int, crane: int) -> bool:
    """Return whether every conflicting task of a lower rank has begun."""
    for other_crane, other in enumerate(plan.heads):
        while other != NONE and plan.tasks[other].rank < plan.tasks[task].rank:
            if timing.gap_between(state, other, other_crane, task, crane) != timing.NO_CONFLICT:
                return False
            other = plan.tasks[other].next
    return True


@inlined
def _next_hand_over(state: UnloadingState, plan: Plan) -> tuple[int, int, int]:
    """Return the crane, the truck and the time of the next hand-over. The time is NEVER if there is none."""
    first, its_truck, least = NONE, NONE, (NEVER, 0)
    any_truck = timing.first_truck(state)
    for index in range(state.vessel.cranes):
        crane = state.cranes[index]
        if crane.task == NONE or crane.blockers:
            continue
        planned = plan.containers[crane.container]
        truck = any_truck if planned.truck == ANY else planned.truck
        if truck == NONE or state.trucks[truck].container != NONE:
            continue
        key = timing.hand_over_time(crane, state.trucks[truck]), planned.truck_rank
        if key < least and (planned.truck == ANY or _first_for_its_truck(state, plan, planned)):
            first, its_truck, least = index, truck, key
    return first, its_truck, least[0]


@inlined
def _first_for_its_truck(state: UnloadingState, plan: Plan, planned: Table) -> bool:
    """Return whether no container under a quay crane ranks before this container for the same truck."""
    for index in range(state.vessel.cranes):
        crane = state.cranes[index]
        if crane.task != NONE and not crane.blockers:
            other = plan.containers[crane.container]
            if other.truck == planned.truck and other.truck_rank < planned.truck_rank:
                return False
    return True


@inlined
def _next_stacking(state: UnloadingState, plan: Plan) -> tuple[int, int, int]:
    """Return the truck, the yard crane and the time of the next stacking.

    Containers for ANY yard crane are served in order of arrival, and their time is that of the arrival.
    """
    first, its_crane, soonest = NONE, NONE, NEVER + 1
    for index in range(state.vessel.trucks if state.vessel.yard_cranes else 0):
        truck = state.trucks[index]
        if truck.container == NONE:
            continue
        planned = plan.containers[truck.container]
        if planned.yard_crane == ANY:
            if timing.arrival(state, truck) < soonest:
                first, its_crane, soonest = (
                    index,
                    timing.first_yard_crane(state, truck)[0],
                    timing.arrival(state, truck),
                )
            continue
        time = timing.stacking_time(state, truck, state.yard_cranes[planned.yard_crane])
        if time < soonest and _first_for_its_yard_crane(state, plan, planned):
            first, its_crane, soonest = index, planned.yard_crane, time
    return first, its_crane, soonest


@inlined
def _first_for_its_yard_crane(state: UnloadingState, plan: Plan, planned: Table) -> bool:
    """Return whether no container on a truck ranks before this container for the same yard crane."""
    for index in range(state.vessel.trucks):
        if state.trucks[index].container != NONE:
            other = plan.containers[state.trucks[index].container]
            if other.yard_crane == planned.yard_crane and other.yard_rank < planned.yard_rank:
                return False
    return True
