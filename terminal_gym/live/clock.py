"""The event loop of every stochastic environment.

The loop starts all work that needs no decision, stops where a machine has a choice, and otherwise jumps to the next
event.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from terminal_gym.compiler.jit import inlined, specialise, unbound
from terminal_gym.live.chance import time_to_change
from terminal_gym.live.machines import can_start, is_trip, notify, notify_all, wake
from terminal_gym.live.state import NEVER, NONE
from terminal_gym.model.problem import State

PAUSED = -1


class Control(NamedTuple):
    """The kernels that give the event loop one problem's rules. They may use only what has already happened."""

    prepare: Callable[[State], None]
    """(state): set up the machines, and enter each job's planned times."""
    claim: Callable[[State, int, int], None]
    """(state, machine, job): give the machine the job that was chosen for it."""
    proceed: Callable[[State, int], None]
    """(state, machine): start what an idle machine can do without a choice, and notify the machines affected."""
    list_candidates: Callable[[State, int], int]
    """(state, machine): write an idle machine's candidate actions. Returns their number, or 0 for no decision."""
    ended: Callable[[State, int, int], None]
    """(state, machine, action): handle the end of the machine's action."""
    changed: Callable[[State, int], None]
    """(state, machine): handle the machine's breakdown or repair."""
    order: tuple[int, ...]
    """The order in which the stages make their decisions."""


class Clock(NamedTuple):
    """The event loop, compiled for one problem. `reset` and `step` are those of its `Dynamics`."""

    prepare: Callable[[State], None]
    """Do the first part of `reset`: set the episode up, but start no job and make no decision."""
    reset: Callable[[State], int]
    step: Callable[[State, int], int]
    advance: Callable[[State], int]
    """Run to the next decision, and return its number of candidate actions.

    Returns 0 at the end of the episode or where the next event must be reported, and PAUSED at `sim.pause_at`.
    """
    finish: Callable[[State, int], None]
    """(state, machine): end the machine's action now."""
    change: Callable[[State, int], None]
    """(state, machine): break the machine down now, or repair it if it is down."""


def clock_of(control: Control, label: str) -> Clock:
    """Build the event loop around a problem's kernels. `label` keeps the problems' compiled code apart."""
    kernels: dict[str, Any] = control._asdict()
    templates: dict[str, Any] = {"finish": _finish, "change": _change, "advance": _advance, "initialise": _initialise}
    templates |= {"reset": _reset, "step": _step}
    for name, template in templates.items():
        kernels[name] = specialise(template, label, lean=True, **kernels)
    return Clock(*(kernels[name] for name in ("initialise", *Clock._fields[1:])))


# `clock_of` binds these names to a problem's kernels in its copies of the templates below.
prepare = claim = proceed = list_candidates = ended = changed = finish = change = advance = initialise = unbound
order: tuple[int, ...] = ()


def _reset(state: State) -> int:
    initialise(state)
    return advance(state)


def _initialise(state: State) -> None:
    sim = state.sim
    for hidden in state.hidden:
        hidden.ends_at, hidden.changes = NEVER, 0
    prepare(state)
    sim.unit = 0.0
    for number in range(state.work.shape[1]):
        stage, total = state.stages[number], 0
        for job in range(sim.containers):
            total += state.work[job, number].planned
        stage.load_left = stage.factor * total + stage.extra * sim.containers
        sim.unit = sim.unit or total / sim.containers
    sim.next_change = NEVER
    for index in range(sim.machines):
        state.hidden[index].changes_at = time_to_change(state, index, 0)
        sim.next_change = min(sim.next_change, state.hidden[index].changes_at)
    notify_all(state)


def _step(state: State, row: int) -> int:
    if state.candidates[row].job == NONE:
        state.machines[state.sim.deciding].waiting = True
    else:
        claim(state, state.sim.deciding, state.candidates[row].job)
        notify(state, state.sim.deciding)
    return advance(state)


def _advance(state: State) -> int:
    sim = state.sim
    while sim.endings_left:
        if sim.last_notified != NONE:
            index = sim.last_notified
            sim.last_notified, state.machines[index].notified = state.machines[index].below, False
            if state.machines[index].action == NONE:
                proceed(state, index)
            continue
        if sim.now >= sim.pause_at:
            notify_all(state)  # the simulation may resume under another plan
            return PAUSED
        follower = _next_follower(state) if sim.has_plan else NONE
        if follower != NONE:
            claim(state, follower, state.machines[follower].next)
            notify(state, follower)
            continue
        for number in order:
            stage = state.stages[number]
            for index in range(stage.first, stage.end if stage.may_decide else 0):
                rows = list_candidates(state, index) if can_start(state.machines[index]) else 0
                if rows:
                    return rows
            stage.may_decide = False
        time = sim.next_change
        for index in range(sim.machines):
            time = min(time, state.hidden[index].ends_at)
        if sim.reported or time >= NEVER:
            break
        sim.now = min(time, sim.pause_at)
        if sim.now == sim.next_change:
            sim.next_change = NEVER
            for index in range(sim.machines):
                hidden = state.hidden[index]
                if hidden.changes_at == sim.now:
                    hidden.changes += 1
                    hidden.changes_at += time_to_change(state, index, hidden.changes)
                    change(state, index)
                sim.next_change = min(sim.next_change, hidden.changes_at)
        for index in range(sim.machines):
            if state.hidden[index].ends_at == sim.now:
                finish(state, index)
    sim.rows = 0
    return 0


@inlined
def _next_follower(state: State) -> int:
    """Return the first machine that is ready for the next job of its plan, or NONE."""
    for index in range(state.sim.machines):
        machine = state.machines[index]
        if machine.follows_plan and machine.job == NONE and machine.next != NONE and can_start(machine):
            return index
    return NONE


def _finish(state: State, index: int) -> None:
    machine = state.machines[index]
    action, machine.action, state.hidden[index].ends_at = machine.action, NONE, NEVER
    state.sim.moving -= is_trip(machine, action)
    ended(state, index, action)
    notify(state, index)
    state.stages[machine.stage].may_decide |= machine.job == NONE


def _change(state: State, index: int) -> None:
    machine = state.machines[index]
    machine.down = not machine.down
    if machine.down and state.sim.pause_at < NEVER:
        state.sim.pause_at = state.sim.now
    changed(state, index)
    notify(state, index)
    wake(state, machine.stage)


@inlined
def makespan(state: State) -> float:
    """Return the makespan so far, which serves as the bound on the objective."""
    return float(state.sim.makespan)
