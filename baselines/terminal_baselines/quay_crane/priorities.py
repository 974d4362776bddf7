"""The genes that simulated annealing uses for a quay side, with their neighbourhood moves and their evaluation.

The genes give each task a crane and a priority, and the tasks are scheduled from the lowest priority value up.

A task's *line* is its bay minus the space that the cranes to the left of its crane need. Two cranes interfere exactly
when their lines cross. If the tasks are ordered by line, all cranes travel in one direction, and the leading crane has
right of way. Most optimal schedules are unidirectional like this, so this order is called *natural*. Other priorities
give every other schedule.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from terminal_baselines.heuristics.annealing import REJECTED
from terminal_baselines.quay_crane import sweeps
from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.engine.states import record
from terminal_gym.engine.streams import integer, uniform
from terminal_gym.model.problem import State, Table
from terminal_gym.problems.quay_crane.instance import QuayCraneInstance
from terminal_gym.problems.quay_crane.rail import NEVER

NONE = -1
# Tasks are numbered by bay here. Entry k holds task k's crane and priority, and the `task` that goes k-th.
GENE = record("priority", counts="crane task direction")
_TASK = record(
    "duration start end line",
    counts="index bay rank first_wait end_wait before",  # `before` is the previous task on the same crane
    flags="chained",  # whether the task numbered one less is in the same bay and must precede this task
)
_WAIT = record(counts="task", flags="precedes")  # a task to wait for: a predecessor, or else an exclusion
_CRANE = record("load finish lowest highest", counts="last")  # `lowest` and `highest` are its extreme lines so far
# A crane's time up to `base` costs nothing. `reorder_rate` is the fraction of moves that may leave the natural order.
_PARAMETERS = record("base", reals="reorder_rate")
_NEAR = 10  # two tasks are near each other if their numbers differ by at most this


class Workspace(NamedTuple):
    """The tables that `change` and `evaluate` work on. After `evaluate`, `tasks` holds the schedule's times."""

    tasks: Table
    waits: Table
    cranes: Table
    parameters: Table  # (1,)


def new_workspace(instance: QuayCraneInstance, base: int) -> Workspace:
    """Build the workspace for an instance. `base` is the time up to which a crane's work costs nothing."""
    ranks = np.argsort(instance.precedence_order())
    bays = np.array([task.bay for task in instance.tasks])
    tasks, order = np.zeros(len(bays), _TASK), np.lexsort((ranks, bays))
    numbers, predecessors = np.argsort(order), instance.predecessors()
    tasks["index"], tasks["bay"], tasks["rank"] = order, bays[order], ranks[order]
    tasks["duration"] = [instance.tasks[index].duration for index in order]
    tasks["chained"][1:] = [a in predecessors[b] and bays[a] == bays[b] for a, b in pairwise(order)]
    chains = np.cumsum(~tasks["chained"])
    waits = [
        [
            (other, True)
            for other in numbers[predecessors[index]]
            if chains[other] != chains[number] or other == number - 1
        ]
        for number, index in enumerate(order)
    ]
    for first, second in instance.indexed(instance.exclusions):
        if abs(bays[first] - bays[second]) > instance.safety_margin:
            waits[numbers[first]].append((numbers[second], False))
            waits[numbers[second]].append((numbers[first], False))
    tasks["end_wait"] = np.cumsum([len(task_waits) for task_waits in waits])
    tasks["first_wait"][1:] = tasks["end_wait"][:-1]
    packed = np.array([wait for task_waits in waits for wait in task_waits], _WAIT)
    return Workspace(tasks, packed, np.zeros(len(instance.cranes), _CRANE), np.array([(base, 0.0)], _PARAMETERS))


def sweep_genes(instance: QuayCraneInstance, workspace: Workspace, direction: int) -> Table:
    """Return genes with S-LOAD's cranes in the natural order, which may break precedences between bays."""
    plan = sweeps.new_plan(instance)
    sweeps.s_load(instance, plan, [task.duration for task in instance.tasks], direction)
    genes = _natural_genes(instance, workspace, plan.tasks["crane"], direction)
    genes["task"] = np.argsort(genes["priority"], kind="stable")
    return genes


def genes_of(instance: QuayCraneInstance, workspace: Workspace, placed: dict[str, tuple[str, int]]) -> Table:
    """Return the genes of a schedule, in an order as close to natural as the schedule allows.

    `placed` maps each task's id to its crane's id and its start.
    """
    numbers = {crane.id: number for number, crane in enumerate(instance.cranes)}
    cranes = np.array([numbers[placed[task.id][0]] for task in instance.tasks])
    starts = np.array([placed[task.id][1] for task in instance.tasks])
    options = [_natural_genes(instance, workspace, cranes, direction) for direction in (1, -1)]
    for genes in options:
        genes["task"] = np.argsort(starts[workspace.tasks["index"]], kind="stable")
    return min(options, key=lambda genes: _sort_towards_natural(workspace, genes, instance.safety_margin + 1))


def _natural_genes(instance: QuayCraneInstance, workspace: Workspace, cranes: Table, direction: int) -> Table:
    genes = np.zeros(len(cranes), GENE)
    genes["crane"], genes["direction"] = cranes[workspace.tasks["index"]], direction
    _make_natural(workspace, genes, instance.safety_margin + 1)
    return genes


@kernel
def _make_natural(workspace: Workspace, genes: Table, spacing: int) -> None:
    for task in range(len(genes)):
        _assign(workspace, genes, task, genes[task].crane, spacing)


@kernel
def _sort_towards_natural(workspace: Workspace, genes: Table, spacing: int) -> int:
    """Sort by priority wherever that changes no time, and return how many priorities must then be raised."""
    for position in range(1, len(genes)):
        task = genes[position].task
        while position > 0:
            ahead = genes[position - 1].task
            if genes[ahead].priority < genes[task].priority or _conflicts(workspace, genes, ahead, task, spacing):
                break
            genes[position].task, position = ahead, position - 1
        genes[position].task = task
    raised = 0
    for position in range(1, len(genes)):
        gene, least = genes[genes[position].task], genes[genes[position - 1].task].priority
        raised, gene.priority = raised + (gene.priority < least), max(gene.priority, least)
    return raised


@inlined
def _conflicts(workspace: Workspace, genes: Table, ahead: int, task: int, spacing: int) -> bool:
    """Return whether `task` may have to wait for the task `ahead`, so that their order matters."""
    cranes_apart = genes[task].crane - genes[ahead].crane
    lines_apart = workspace.tasks[task].bay - workspace.tasks[ahead].bay - spacing * cranes_apart
    blocked = cranes_apart == 0 or cranes_apart * lines_apart < 0
    for wait in range(workspace.tasks[task].first_wait, workspace.tasks[task].end_wait):
        blocked |= workspace.waits[wait].task == ahead
    return blocked


@inlined
def _assign(workspace: Workspace, genes: Table, task: int, crane: int, spacing: int) -> None:
    """Give a task to a crane, with its natural priority on that crane."""
    gene, entry = genes[task], workspace.tasks[task]
    place = gene.direction * ((entry.bay - spacing * crane) * len(workspace.cranes) + crane)
    gene.crane, gene.priority = crane, place * len(genes) + entry.rank


@inlined
def change(state: State, workspace: Workspace, genes: Table, stream: Table) -> None:
    """Turn the genes into a random neighbour, by moving tasks to adjacent cranes or by reordering tasks."""
    last, spacing = len(genes) - 1, state.vessel.margin + 1
    if len(workspace.cranes) == 1 or uniform(stream) < workspace.parameters[0].reorder_rate:
        _reorder(workspace, genes, spacing, stream)
        return
    task = _near_a_border(genes, stream)
    crane = genes[task].crane
    side = 1 if crane == 0 or (crane < len(workspace.cranes) - 1 and uniform(stream) < 0.5) else -1
    _move_to_neighbour(workspace, genes, task, side, spacing)
    # Moving one task rarely balances the loads, so often move others back in exchange, or on to the next crane.
    while uniform(stream) < 0.5:
        onward = uniform(stream) < 0.3 and 0 <= crane + 2 * side < len(workspace.cranes)
        crane, side = crane + side, side if onward else -side
        for _ in range(8):
            other = integer(stream, 0, last) if onward else min(last, max(0, task + integer(stream, -_NEAR, _NEAR)))
            if genes[other].crane == crane and other != task:
                task = other
                _move_to_neighbour(workspace, genes, task, side, spacing)
                break


@inlined
def _near_a_border(genes: Table, stream: Table) -> int:
    """Sample a task, preferring one near the border between two cranes' tasks."""
    task, last = 0, len(genes) - 1
    for _ in range(3):
        task = integer(stream, 0, last)
        if genes[min(last, max(0, task + integer(stream, -_NEAR, _NEAR)))].crane != genes[task].crane:
            break
    return task


@inlined
def _move_to_neighbour(workspace: Workspace, genes: Table, task: int, side: int, spacing: int) -> None:
    """Move a task to the adjacent crane on `side`.

    The leading crane reaches a bay first, so the tasks that are chained to this task on that side move too.
    """
    crane, along = genes[task].crane + side, -side * genes[task].direction
    _assign(workspace, genes, task, crane, spacing)
    while 0 <= task + along < len(genes) and workspace.tasks[max(task, task + along)].chained:
        task += along
        if (genes[task].crane - crane) * side >= 0:
            break
        _assign(workspace, genes, task, crane, spacing)


@inlined
def _reorder(workspace: Workspace, genes: Table, spacing: int, stream: Table) -> None:
    """Move a task to the place of a random other task in the order, together with its chain on that side.

    Sometimes the task also changes crane, and sometimes it only returns to its natural priority.
    """
    task, other, choice = integer(stream, 0, len(genes) - 1), integer(stream, 0, len(genes) - 1), uniform(stream)
    gene = genes[task]
    if choice < 0.2:
        _assign(workspace, genes, task, gene.crane, spacing)
        return
    if choice < 0.5:
        gene.crane = min(len(workspace.cranes) - 1, max(0, gene.crane + 2 * integer(stream, 0, 1) - 1))
    along = 1 if genes[other].priority > gene.priority else -1
    gene.priority = priority = genes[other].priority + along
    while 0 <= task + along < len(genes) and workspace.tasks[max(task, task + along)].chained:
        task, priority = task + along, priority + along
        if (genes[task].priority - priority) * along < 0:
            genes[task].priority = priority


@inlined
def evaluate(state: State, workspace: Workspace, genes: Table, limit: float) -> tuple[float, float]:
    """Schedule the genes, and return their cost and makespan, or REJECTED if infeasible or above the cost `limit`.

    The cost is the Euclidean norm of the amounts by which the cranes finish after `base`.
    """
    base, squares, most = workspace.parameters[0].base, 0.0, limit * limit
    for crane in workspace.cranes:
        crane.load, crane.last, crane.lowest, crane.highest = 0, NONE, NEVER, -NEVER
    for task in range(len(genes)):
        workspace.tasks[task].end = 0
        workspace.cranes[genes[task].crane].load += workspace.tasks[task].duration
    for crane in workspace.cranes:
        crane.finish = crane.load
        squares += float(max(0, crane.finish - base)) ** 2
    if squares > most:
        return REJECTED
    _sort(genes)
    makespan = 0
    for position in range(len(genes)):
        task = genes[position].task
        entry, crane = workspace.tasks[task], workspace.cranes[genes[task].crane]
        entry.line = entry.bay - (state.vessel.margin + 1) * genes[task].crane
        entry.start = _earliest_start(state, workspace, entry, genes[task].crane)
        squares -= float(max(0, crane.finish - base)) ** 2
        crane.finish = entry.start + crane.load
        squares += float(max(0, crane.finish - base)) ** 2
        if entry.start >= NEVER or squares > most:
            return REJECTED
        entry.end, entry.before = entry.start + entry.duration, crane.last
        crane.load, crane.last = crane.load - entry.duration, task
        crane.lowest, crane.highest = min(crane.lowest, entry.line), max(crane.highest, entry.line)
        makespan = max(makespan, entry.end)
    return math.sqrt(max(0.0, squares)), float(makespan)


@inlined
def _sort(genes: Table) -> None:
    """Sort the order of the tasks by priority. Insertion sort is fastest, because few tasks have moved."""
    for position in range(1, len(genes)):
        task = genes[position].task
        while position > 0 and genes[genes[position - 1].task].priority > genes[task].priority:
            genes[position].task, position = genes[position - 1].task, position - 1
        genes[position].task = task


@inlined
def _earliest_start(state: State, workspace: Workspace, entry: Table, crane: int) -> int:
    """Return a task's earliest start on a crane, or NEVER if it is not ready or fits no window.

    This agrees with `rail.earliest_start`, but looks only at each crane's last interfering task, which is far quicker
    in a unidirectional schedule.
    """
    travel_time, start = state.vessel.travel_time, 0
    for index in range(entry.first_wait, entry.end_wait):
        wait = workspace.waits[index]
        if wait.precedes and workspace.tasks[wait.task].end == 0:
            return NEVER
        start = max(start, workspace.tasks[wait.task].end)
    for index in range(len(workspace.cranes)):
        other, side = workspace.cranes[index], index - crane
        if other.lowest < entry.line if side > 0 else other.highest > entry.line if side < 0 else other.last != NONE:
            last = workspace.tasks[other.last]
            while side != 0 and (entry.line - last.line) * side <= 0:
                last = workspace.tasks[last.before]
            start = max(start, last.end + travel_time * abs(entry.line - last.line))
    for index in range(state.cranes[crane].first_window, state.cranes[crane].end_window):
        window = state.windows[index]
        start_there = max(start, window.ready + travel_time * abs(window.start_bay - entry.bay))
        if start_there + entry.duration + travel_time * abs(window.end_bay - entry.bay) <= window.withdraw:
            return start_there
    return NEVER
