"""The loop of every live form: start what can start, ask where there is a choice, or go to the next event."""

from collections.abc import Callable
from typing import Any, NamedTuple

from terminal_gym.compiler.jit import inlined, specialise, unbound
from terminal_gym.live.chance import spell
from terminal_gym.live.machines import can_start, is_trip, stir, stir_all, wake
from terminal_gym.live.state import NEVER, NONE
from terminal_gym.model.problem import State

PAUSED = -1


class Control(NamedTuple):
    """A problem's kernels. They know only what has happened."""

    prepare: Callable[[State], None]
    """Line the machines up and plan each job's work."""
    claim: Callable[[State, int, int], None]
    """Give a machine what was chosen for it."""
    move_on: Callable[[State, int], None]
    """Start what a machine with no action can do without a choice, and stir those whom that concerns."""
    candidate: Callable[[State, int], int]
    """Write the rows for a machine that can start something, if it has a choice."""
    ended: Callable[[State, int, int], None]
    """A machine has ended that action."""
    changed: Callable[[State, int], None]
    """A machine has broken down, or is back."""
    order: tuple[int, ...]
    """In which the stages are asked."""


class Clock(NamedTuple):
    prepare: Callable[[State], None]
    """`reset`, up to the moment before anything is asked or started."""
    reset: Callable[[State], int]
    step: Callable[[State, int], int]
    advance: Callable[[State], int]
    """Returns the rows on offer; 0 at the end, or where the next event must be reported; or PAUSED."""
    finish: Callable[[State, int], None]
    """A machine's action ends now."""
    change: Callable[[State, int], None]
    """A machine breaks down now, or is back."""


def clock_of(control: Control, label: str) -> Clock:
    kernels: dict[str, Any] = control._asdict()
    templates: dict[str, Any] = {"finish": _finish, "change": _change, "advance": _advance, "open_day": _open_day}
    templates |= {"reset": _reset, "step": _step}
    for name, template in templates.items():
        kernels[name] = specialise(template, label, lean=True, **kernels)
    return Clock(*(kernels[name] for name in ("open_day", *Clock._fields[1:])))


prepare = claim = move_on = candidate = ended = changed = finish = change = advance = open_day = unbound
order: tuple[int, ...] = ()


def _reset(state: State) -> int:
    open_day(state)
    return advance(state)


def _open_day(state: State) -> None:
    day = state.day
    for fate in state.fates:
        fate.ends_at, fate.changes = NEVER, 0
    prepare(state)
    day.unit = 0.0
    for number in range(state.work.shape[1]):
        stage, total = state.stages[number], 0
        for job in range(day.containers):
            total += state.work[job, number].planned
        stage.load_left = stage.factor * total + stage.extra * day.containers
        day.unit = day.unit or total / day.containers
    day.next_change = NEVER
    for index in range(day.machines):
        state.fates[index].changes_at = spell(state, index, 0)
        day.next_change = min(day.next_change, state.fates[index].changes_at)
    stir_all(state)


def _step(state: State, row: int) -> int:
    if state.candidates[row].job == NONE:
        state.machines[state.day.deciding].passed = True
    else:
        claim(state, state.day.deciding, state.candidates[row].job)
        stir(state, state.day.deciding)
    return advance(state)


def _advance(state: State) -> int:
    day = state.day
    while day.left:
        if day.stirred != NONE:
            index = day.stirred
            day.stirred, state.machines[index].stirred = state.machines[index].below, False
            if state.machines[index].action == NONE:
                move_on(state, index)
            continue
        if day.now >= day.pause_at:
            stir_all(state)  # for when it goes on, under another plan
            return PAUSED
        follower = _next_follower(state) if day.planned else NONE
        if follower != NONE:
            claim(state, follower, state.machines[follower].next)
            stir(state, follower)
            continue
        for number in order:
            stage = state.stages[number]
            for index in range(stage.first, stage.end if stage.asks else 0):
                rows = candidate(state, index) if can_start(state.machines[index]) else 0
                if rows:
                    return rows
            stage.asks = False
        time = day.next_change
        for index in range(day.machines):
            time = min(time, state.fates[index].ends_at)
        if day.reported or time >= NEVER:
            break
        day.now = min(time, day.pause_at)
        if day.now == day.next_change:
            day.next_change = NEVER
            for index in range(day.machines):
                fate = state.fates[index]
                if fate.changes_at == day.now:
                    fate.changes += 1
                    fate.changes_at += spell(state, index, fate.changes)
                    change(state, index)
                day.next_change = min(day.next_change, fate.changes_at)
        for index in range(day.machines):
            if state.fates[index].ends_at == day.now:
                finish(state, index)
    day.rows = 0
    return 0


@inlined
def _next_follower(state: State) -> int:
    for index in range(state.day.machines):
        machine = state.machines[index]
        if machine.follows and machine.job == NONE and machine.next != NONE and can_start(machine):
            return index
    return NONE


def _finish(state: State, index: int) -> None:
    machine = state.machines[index]
    action, machine.action, state.fates[index].ends_at = machine.action, NONE, NEVER
    state.day.moving -= is_trip(machine, action)
    ended(state, index, action)
    stir(state, index)
    state.stages[machine.stage].asks |= machine.job == NONE


def _change(state: State, index: int) -> None:
    machine = state.machines[index]
    machine.down = not machine.down
    if machine.down and state.day.pause_at < NEVER:
        state.day.pause_at = state.day.now
    changed(state, index)
    stir(state, index)
    wake(state, machine.stage)


@inlined
def makespan(state: State) -> float:
    return float(state.day.makespan)
