"""A day's draws. Each is a function of the seed and of a container or a machine, and so of no choice."""

import math

import numpy as np

from terminal_gym.base.limits import MAX_TIME
from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.engine.streams import scrambled
from terminal_gym.live.state import NEVER
from terminal_gym.model.problem import State, Table

# Of one machine. Without a limit, a very short time between them would keep the clock from getting anywhere.
MOST_BREAKDOWNS = 10_000
_TIMES, _SPELLS, _DAYS = 1, 2, 3


@inlined
def _bits(seed: int, kind: int, owner: int, turn: int) -> int:
    key = scrambled(np.uint64(seed) + np.uint64(kind) * np.uint64(0xD1342543DE82EF95))
    return scrambled(scrambled(key + np.uint64(owner)) + np.uint64(turn) * np.uint64(0x9E3779B97F4A7C15))


@inlined
def _uniform(seed: int, kind: int, owner: int, turn: int) -> float:
    return (_bits(seed, kind, owner, turn) >> np.uint64(11)) / 2.0**53


@inlined
def choose_day(state: State, stream: Table, earlier: int) -> None:
    if not state.day.own_seed:
        state.day.seed = stream.seed if earlier == 0 else _bits(stream.seed, _DAYS, earlier, 0)


@inlined
def drawn_time(seed: int, noise: float, job: int, stage: int, planned: int) -> int:
    factor = 1 + noise * (2 * _uniform(seed, _TIMES, job, stage) - 1)
    return min(MAX_TIME, max(1, int(planned * factor + 0.5)))


@kernel
def drawn_times(seed: int, noise: float, stage: int, planned: Table) -> Table:
    drawn = np.empty_like(planned)
    for job in range(len(planned)):
        drawn[job] = drawn_time(seed, noise, job, stage, planned[job])
    return drawn


@inlined
def spell(state: State, index: int, changes: int) -> int:
    """How long a machine stays as it is after that many changes: sound after an even number, else broken."""
    day, stage = state.day, state.machines[index].stage
    if day.time_between_breakdowns == 0 or day.repair_time == 0 or changes >= 2 * MOST_BREAKDOWNS:
        return NEVER
    mean = day.repair_time if changes % 2 else day.time_between_breakdowns
    owner = 3 * (index - state.stages[stage].first) + stage
    return max(1, int(0.5 - mean * math.log(1.0 - _uniform(day.seed, _SPELLS, owner, changes))))


@inlined
def sound_from(state: State, index: int, time: int) -> int:
    """The first moment from `time` on at which a machine is not broken."""
    changes_at, changes = state.fates[index].changes_at, state.fates[index].changes
    while changes_at <= time or changes % 2:
        time = max(time, changes_at)
        changes += 1
        changes_at += spell(state, index, changes)
    return time


@kernel
def breakdowns(state: State) -> Table:
    """Those so far, as rows of a machine, a start and an end. One that still lasts ends now."""
    found, count = np.empty((np.sum(state.fates.changes + 1), 3), np.int64), 0
    for index in range(state.day.machines):
        time = 0
        for changes in range(1, state.fates[index].changes + 1, 2):
            start = time + spell(state, index, changes - 1)
            time = start + spell(state, index, changes)
            found[count, 0], found[count, 1], found[count, 2] = index, start, min(time, state.day.now)
            count += start < state.day.now
    return found[:count]
