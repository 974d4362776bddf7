"""Simulates a plan in which each crane works its own tasks in one direction (thesis sections 3.3.3 and 4.3.3)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.model.problem import State, Table
from terminal_gym.problems.quay_crane import rail
from terminal_gym.problems.quay_crane.instance import QuaySide
from terminal_gym.problems.quay_crane.partial_schedule import clear_schedule, place
from terminal_gym.problems.quay_crane.rail import NEVER
from terminal_gym.problems.quay_crane.state import QuayState
from terminal_gym.problems.quay_crane.zones import LEFTWARD, RIGHTWARD

DONE = -1  # replaces a task's crane once the task is placed

SWEEP = np.dtype(
    [
        ("direction", "i8"),
        ("from_bay", "i8"),  # tasks behind this bay are worked on the way back
        ("next", "i8"),  # the crane's remaining tasks are queue[next:end]
        ("end", "i8"),
        ("start", "i8"),  # the earliest start of its next task, which lies in `window`
        ("window", "i8"),
    ]
)
# A task stands at queue[slot], and its predecessors are before[first_before:end_before].
PLANNED = np.dtype([("crane", "i8"), ("slot", "i8"), ("first_before", "i8"), ("end_before", "i8")])


class Plan(NamedTuple):
    """Each task's crane and each crane's direction. Set `tasks.crane` and `sweeps.direction`; the rest is internal."""

    tasks: Table  # (tasks,)
    sweeps: Table  # (cranes,)
    queue: Table  # (tasks,), every crane's tasks in order, end to end
    rightward: Table  # (tasks,), all tasks in the order in which a crane travelling right would meet them
    leftward: Table  # (tasks,), the same for a crane travelling left
    before: Table  # (precedences,), every task's predecessors, end to end


def new_plan(instance: QuaySide) -> Plan:
    """Return a plan for the instance, whose cranes and directions are still to be set."""
    count, in_precedence = len(instance.tasks), np.array(instance.precedence_order())
    bays = np.array([task.bay for task in instance.tasks])[in_precedence]
    predecessors = instance.predecessors()
    tasks = np.zeros(count, PLANNED)
    tasks["end_before"] = np.cumsum([len(before) for before in predecessors])
    tasks["first_before"][1:] = tasks["end_before"][:-1]
    return Plan(
        tasks=tasks,
        sweeps=np.zeros(len(instance.cranes), SWEEP),
        queue=np.zeros(count, np.int64),
        rightward=in_precedence[np.argsort(bays, kind="stable")],
        leftward=in_precedence[np.argsort(-bays, kind="stable")],
        before=np.array([task for before in predecessors for task in before], np.int64),
    )


def s_load(instance: QuaySide, plan: Plan, durations: Sequence[int], direction: int = RIGHTWARD) -> None:
    """Fill `plan` by Sammarra et al.'s S-LOAD rule: each crane that stays gets an equal load of neighbouring tasks."""
    cranes = np.array([index for index, crane in enumerate(instance.cranes) if crane.stays])
    # If two cranes share a bay, the leading crane arrives first, so it gets the bay's first tasks.
    order = plan.leftward[::-1] if direction == RIGHTWARD else plan.rightward
    loads = np.array(durations, float)[order]
    middles = (loads.cumsum() - loads / 2) / loads.sum()
    plan.tasks["crane"][order] = cranes[(middles * len(cranes)).astype(int)]
    plan.sweeps["direction"] = direction


@kernel
def simulate(state: QuayState, plan: Plan) -> int:
    """Place all tasks as planned, and return the makespan. This overwrites the plan's assignment of cranes."""
    begin_sweeps(state, plan)
    return simulate_queues(state, plan)


@kernel
def simulate_queues(state: QuayState, plan: Plan) -> int:
    """Like `simulate`, for a plan whose queues are already filled."""
    clear_schedule(state)
    placed = 0
    while placed < state.vessel.tasks:
        leaving = _time_next_tasks(state, plan)
        if leaving >= 0:
            reassign_tasks(state, plan, leaving)
            continue
        crane = first_to_go(state, plan)
        sweep = plan.sweeps[crane]
        if state.tasks[plan.queue[sweep.next]].waiting_for > 0:
            # This crane must still go next, or two cranes could swap the same pair back and forth for ever.
            swap_with_predecessor(state, plan, plan.queue[sweep.next])
            if not _time_next(state, plan, crane):
                reassign_tasks(state, plan, crane)
                continue
        task = plan.queue[sweep.next]
        place(state, task, crane, sweep.start)
        plan.tasks[task].crane = DONE
        sweep.next += 1
        placed += 1
    return state.vessel.makespan


@inlined
def _time_next_tasks(state: QuayState, plan: Plan) -> int:
    """Compute the start of each crane's next task. Return a crane with no window left for that task, or -1."""
    for crane in range(state.vessel.cranes):
        sweep = plan.sweeps[crane]
        if sweep.next < sweep.end and not _time_next(state, plan, crane):
            return crane
    return -1


@inlined
def _time_next(state: QuayState, plan: Plan, crane: int) -> bool:
    """Compute the start of the crane's next task, and return whether the task fits into a window."""
    sweep = plan.sweeps[crane]
    task = state.tasks[plan.queue[sweep.next]]
    sweep.start, sweep.window = rail.earliest_start(state, task, crane, task.duration)
    return sweep.start < NEVER


@kernel
def begin_sweeps(state: State, plan: Plan) -> None:
    """Fill each crane's queue with its tasks, in its direction of travel."""
    for sweep in plan.sweeps:
        sweep.from_bay = 0 if sweep.direction == RIGHTWARD else state.vessel.bays + 1
    _fill_queues(state, plan)


@kernel
def _fill_queues(state: State, plan: Plan) -> None:
    """Queue each crane's unplaced tasks: first those ahead of it, and then those behind it on the way back."""
    for sweep in plan.sweeps:
        sweep.end = 0
    for planned in plan.tasks:
        if planned.crane != DONE:
            plan.sweeps[planned.crane].end += 1
    taken = 0
    for sweep in plan.sweeps:
        count = sweep.end
        sweep.next = sweep.end = taken
        taken += count
    for way_back in (False, True):
        for direction, order in ((RIGHTWARD, plan.rightward), (LEFTWARD, plan.leftward)):
            for task in order:
                if plan.tasks[task].crane == DONE:
                    continue
                sweep = plan.sweeps[plan.tasks[task].crane]
                behind = (state.tasks[task].bay - sweep.from_bay) * sweep.direction < 0
                if behind == way_back and (sweep.direction != direction) == way_back:
                    plan.queue[sweep.end], plan.tasks[task].slot = task, sweep.end
                    sweep.end += 1


@inlined
def first_to_go(state: State, plan: Plan) -> int:
    """Return the crane whose next task can start first, among the cranes that need not give way."""
    first, soonest = -1, NEVER
    for crane in range(state.vessel.cranes):
        sweep = plan.sweeps[crane]
        if sweep.next < sweep.end and sweep.start < soonest and not _gives_way(state, plan, crane):
            first, soonest = crane, sweep.start
    return first


@inlined
def _gives_way(state: State, plan: Plan, crane: int) -> bool:
    """Return whether a crane ahead, with the same direction, is about to work too close. That crane goes first."""
    sweep = plan.sweeps[crane]
    bay = state.tasks[plan.queue[sweep.next]].bay
    ahead = crane + sweep.direction
    while 0 <= ahead < state.vessel.cranes:
        leader = plan.sweeps[ahead]
        if leader.next < leader.end and state.windows[leader.window].ready <= sweep.start:
            distance = (state.tasks[plan.queue[leader.next]].bay - bay) * sweep.direction
            return leader.direction == sweep.direction and distance < (state.vessel.margin + 1) * abs(ahead - crane)
        ahead += sweep.direction
    return False


@kernel
def swap_with_predecessor(state: State, plan: Plan, task: int) -> None:
    """Apply the thesis's repair: a task that comes up too early changes places with a ready predecessor."""
    ready = task
    while state.tasks[ready].waiting_for > 0:
        index = plan.tasks[ready].first_before
        while plan.tasks[plan.before[index]].crane == DONE:
            index += 1
        ready = plan.before[index]
    early, due = plan.tasks[task], plan.tasks[ready]
    early.crane, due.crane = due.crane, early.crane
    early.slot, due.slot = due.slot, early.slot
    plan.queue[early.slot], plan.queue[due.slot] = task, ready


@kernel
def reassign_tasks(state: State, plan: Plan, leaving: int) -> None:
    """Give a leaving crane's unplaced tasks to the nearest crane that stays, which then takes its shorter route."""
    receiver = -1
    for crane in range(state.vessel.cranes):
        stays = state.windows[state.cranes[crane].end_window - 1].withdraw == NEVER
        if stays and (receiver < 0 or abs(crane - leaving) < abs(receiver - leaving)):
            receiver = crane
    lowest, highest = state.vessel.bays, 1
    for task, planned in enumerate(plan.tasks):
        if planned.crane in (leaving, receiver):
            planned.crane = receiver
            lowest, highest = min(lowest, state.tasks[task].bay), max(highest, state.tasks[task].bay)
    sweep = plan.sweeps[receiver]
    sweep.from_bay = state.cranes[receiver].bay
    if sweep.from_bay <= lowest or sweep.from_bay >= highest:
        sweep.direction = RIGHTWARD if sweep.from_bay <= lowest else LEFTWARD
    else:
        sweep.direction = RIGHTWARD if highest - sweep.from_bay <= sweep.from_bay - lowest else LEFTWARD
    _fill_queues(state, plan)
