"""A quay side's plan as each task's crane and priority, and the changes that a search makes to it.

Take a task's *line* to be its bay less the room that the cranes to its left need. Two cranes are in each other's way
just when their lines cross. Where tasks go by line, all cranes sweep one way and the one ahead has right of way. Most
optimal schedules are of that kind, so it is the natural priority. Other priorities give every other schedule.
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
GENE = record("priority", counts="crane task heading")
_TASK = record(
    "duration start end line",
    counts="index bay rank first_wait end_wait before",  # `before` is the last on the same crane
    flags="chained",  # to the task numbered one less, which must precede it
)
_WAIT = record(counts="task", flags="precedes")
_CRANE = record("load finish lowest highest", counts="last")
_MIX = record("base", reals="free")  # the time that costs nothing; the part of changes that leave the natural order
_NEAR = 10  # tasks


class Room(NamedTuple):
    tasks: Table
    waits: Table
    cranes: Table
    mix: Table  # (1,)


def new_room(instance: QuayCraneInstance, base: int) -> Room:
    ranks = np.argsort(instance.precedence_order())
    bays = np.array([task.bay for task in instance.tasks])
    tasks, order = np.zeros(len(bays), _TASK), np.lexsort((ranks, bays))
    numbers, predecessors = np.argsort(order), instance.predecessors()
    tasks["index"], tasks["bay"], tasks["rank"] = order, bays[order], ranks[order]
    tasks["duration"] = [instance.tasks[index].duration for index in order]
    tasks["chained"][1:] = [a in predecessors[b] and bays[a] == bays[b] for a, b in pairwise(order)]
    chains = np.cumsum(~tasks["chained"])
    waits = [
        [(other, True) for other in numbers[predecessors[index]] if chains[other] != chains[own] or other == own - 1]
        for own, index in enumerate(order)
    ]
    for first, second in instance.indexed(instance.exclusions):
        if abs(bays[first] - bays[second]) > instance.safety_margin:
            waits[numbers[first]].append((numbers[second], False))
            waits[numbers[second]].append((numbers[first], False))
    tasks["end_wait"] = np.cumsum([len(own) for own in waits])
    tasks["first_wait"][1:] = tasks["end_wait"][:-1]
    packed = np.array([wait for own in waits for wait in own], _WAIT)
    return Room(tasks, packed, np.zeros(len(instance.cranes), _CRANE), np.array([(base, 0.0)], _MIX))


def sweep_genes(instance: QuayCraneInstance, room: Room, heading: int) -> Table:
    """S-LOAD's cranes in the natural order, which may break precedences between bays."""
    plan = sweeps.new_plan(instance)
    sweeps.s_load(instance, plan, [task.duration for task in instance.tasks], heading)
    genes = _natural_genes(instance, room, plan.tasks["crane"], heading)
    genes["task"] = np.argsort(genes["priority"], kind="stable")
    return genes


def genes_of(instance: QuayCraneInstance, room: Room, placed: dict[str, tuple[str, int]]) -> Table:
    """From each task's crane and start: the same schedule, in an order as natural as it allows."""
    numbers = {crane.id: number for number, crane in enumerate(instance.cranes)}
    cranes = np.array([numbers[placed[task.id][0]] for task in instance.tasks])
    starts = np.array([placed[task.id][1] for task in instance.tasks])
    options = [_natural_genes(instance, room, cranes, heading) for heading in (1, -1)]
    for genes in options:
        genes["task"] = np.argsort(starts[room.tasks["index"]], kind="stable")
    return min(options, key=lambda genes: _straighten(room, genes, instance.safety_margin + 1))


def _natural_genes(instance: QuayCraneInstance, room: Room, cranes: Table, heading: int) -> Table:
    genes = np.zeros(len(cranes), GENE)
    genes["crane"], genes["heading"] = cranes[room.tasks["index"]], heading
    _make_natural(room, genes, instance.safety_margin + 1)
    return genes


@kernel
def _make_natural(room: Room, genes: Table, spacing: int) -> None:
    for task in range(len(genes)):
        _assign(room, genes, task, genes[task].crane, spacing)


@kernel
def _straighten(room: Room, genes: Table, spacing: int) -> int:
    """Sort by priority wherever that changes no time, and return how many priorities must then be raised."""
    for position in range(1, len(genes)):
        task = genes[position].task
        while position > 0:
            ahead = genes[position - 1].task
            if genes[ahead].priority < genes[task].priority or _in_the_way(room, genes, ahead, task, spacing):
                break
            genes[position].task, position = ahead, position - 1
        genes[position].task = task
    raised = 0
    for position in range(1, len(genes)):
        gene, least = genes[genes[position].task], genes[genes[position - 1].task].priority
        raised, gene.priority = raised + (gene.priority < least), max(gene.priority, least)
    return raised


@inlined
def _in_the_way(room: Room, genes: Table, ahead: int, task: int, spacing: int) -> bool:
    cranes_apart = genes[task].crane - genes[ahead].crane
    lines_apart = room.tasks[task].bay - room.tasks[ahead].bay - spacing * cranes_apart
    blocked = cranes_apart == 0 or cranes_apart * lines_apart < 0
    for wait in range(room.tasks[task].first_wait, room.tasks[task].end_wait):
        blocked |= room.waits[wait].task == ahead
    return blocked


@inlined
def _assign(room: Room, genes: Table, task: int, crane: int, spacing: int) -> None:
    gene, own = genes[task], room.tasks[task]
    place = gene.heading * ((own.bay - spacing * crane) * len(room.cranes) + crane)
    gene.crane, gene.priority = crane, place * len(genes) + own.rank


@inlined
def change(state: State, room: Room, genes: Table, stream: Table) -> None:
    last, spacing = len(genes) - 1, state.vessel.margin + 1
    if len(room.cranes) == 1 or uniform(stream) < room.mix[0].free:
        _reorder(room, genes, spacing, stream)
        return
    task = _near_a_border(genes, stream)
    crane = genes[task].crane
    side = 1 if crane == 0 or (crane < len(room.cranes) - 1 and uniform(stream) < 0.5) else -1
    _hand_on(room, genes, task, side, spacing)
    # One task more or less hardly ever balances, so others often go back the other way, or on down the rail.
    while uniform(stream) < 0.5:
        onward = uniform(stream) < 0.3 and 0 <= crane + 2 * side < len(room.cranes)
        crane, side = crane + side, side if onward else -side
        for _ in range(8):
            other = integer(stream, 0, last) if onward else min(last, max(0, task + integer(stream, -_NEAR, _NEAR)))
            if genes[other].crane == crane and other != task:
                task = other
                _hand_on(room, genes, task, side, spacing)
                break


@inlined
def _near_a_border(genes: Table, stream: Table) -> int:
    task, last = 0, len(genes) - 1
    for _ in range(3):
        task = integer(stream, 0, last)
        if genes[min(last, max(0, task + integer(stream, -_NEAR, _NEAR)))].crane != genes[task].crane:
            break
    return task


@inlined
def _hand_on(room: Room, genes: Table, task: int, side: int, spacing: int) -> None:
    """To the next crane. The one ahead is in a bay first, so the tasks chained on that side go too."""
    crane, along = genes[task].crane + side, -side * genes[task].heading
    _assign(room, genes, task, crane, spacing)
    while 0 <= task + along < len(genes) and room.tasks[max(task, task + along)].chained:
        task += along
        if (genes[task].crane - crane) * side >= 0:
            break
        _assign(room, genes, task, crane, spacing)


@inlined
def _reorder(room: Room, genes: Table, spacing: int, stream: Table) -> None:
    """Give a task, and those chained to it on that side, another's place in the order."""
    task, other, choice = integer(stream, 0, len(genes) - 1), integer(stream, 0, len(genes) - 1), uniform(stream)
    gene = genes[task]
    if choice < 0.2:
        _assign(room, genes, task, gene.crane, spacing)
        return
    if choice < 0.5:
        gene.crane = min(len(room.cranes) - 1, max(0, gene.crane + 2 * integer(stream, 0, 1) - 1))
    along = 1 if genes[other].priority > gene.priority else -1
    gene.priority = priority = genes[other].priority + along
    while 0 <= task + along < len(genes) and room.tasks[max(task, task + along)].chained:
        task, priority = task + along, priority + along
        if (genes[task].priority - priority) * along < 0:
            genes[task].priority = priority


@inlined
def price(state: State, room: Room, genes: Table, limit: float) -> tuple[float, float]:
    """The cost is the root of the sum of squares of the cranes' time past the base."""
    base, squares, most = room.mix[0].base, 0.0, limit * limit
    for crane in room.cranes:
        crane.load, crane.last, crane.lowest, crane.highest = 0, NONE, NEVER, -NEVER
    for task in range(len(genes)):
        room.tasks[task].end = 0
        room.cranes[genes[task].crane].load += room.tasks[task].duration
    for crane in room.cranes:
        crane.finish = crane.load
        squares += float(max(0, crane.finish - base)) ** 2
    if squares > most:
        return REJECTED
    _sort(genes)
    makespan = 0
    for position in range(len(genes)):
        task = genes[position].task
        own, crane = room.tasks[task], room.cranes[genes[task].crane]
        own.line = own.bay - (state.vessel.margin + 1) * genes[task].crane
        own.start = _earliest_start(state, room, own, genes[task].crane)
        squares -= float(max(0, crane.finish - base)) ** 2
        crane.finish = own.start + crane.load
        squares += float(max(0, crane.finish - base)) ** 2
        if own.start >= NEVER or squares > most:
            return REJECTED
        own.end, own.before = own.start + own.duration, crane.last
        crane.load, crane.last = crane.load - own.duration, task
        crane.lowest, crane.highest = min(crane.lowest, own.line), max(crane.highest, own.line)
        makespan = max(makespan, own.end)
    return math.sqrt(max(0.0, squares)), float(makespan)


@inlined
def _sort(genes: Table) -> None:
    """By insertion, since few have moved."""
    for position in range(1, len(genes)):
        task = genes[position].task
        while position > 0 and genes[genes[position - 1].task].priority > genes[task].priority:
            genes[position].task, position = genes[position - 1].task, position - 1
        genes[position].task = task


@inlined
def _earliest_start(state: State, room: Room, own: Table, crane: int) -> int:
    """As on the rail, but from each crane's last task that is in the way, which is far quicker in a sweep."""
    travel_time, start = state.vessel.travel_time, 0
    for index in range(own.first_wait, own.end_wait):
        wait = room.waits[index]
        if wait.precedes and room.tasks[wait.task].end == 0:
            return NEVER
        start = max(start, room.tasks[wait.task].end)
    for index in range(len(room.cranes)):
        other, side = room.cranes[index], index - crane
        if other.lowest < own.line if side > 0 else other.highest > own.line if side < 0 else other.last != NONE:
            last = room.tasks[other.last]
            while side != 0 and (own.line - last.line) * side <= 0:
                last = room.tasks[last.before]
            start = max(start, last.end + travel_time * abs(own.line - last.line))
    for index in range(state.cranes[crane].first_window, state.cranes[crane].end_window):
        window = state.windows[index]
        start_there = max(start, window.ready + travel_time * abs(window.start_bay - own.bay))
        if start_there + own.duration + travel_time * abs(window.end_bay - own.bay) <= window.withdraw:
            return start_there
    return NEVER
