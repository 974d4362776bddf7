"""The random outcomes of an episode: handling times, breakdowns and repairs.

Each outcome is a function of the seed and of a container or a machine, so no decision can change it.
"""

import math

import numpy as np

from terminal_gym.base.limits import MAX_TIME
from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.engine.streams import scrambled
from terminal_gym.live.state import NEVER
from terminal_gym.model.problem import State, Table

# For each machine. Without a limit, a very short time between breakdowns would stall the simulation.
MOST_BREAKDOWNS = 10_000
# Each kind of random number has its own sequences.
_TIMES, _BREAKDOWNS, _EPISODES, _ARRIVALS = 1, 2, 3, 4


@inlined
def _bits(seed: int, kind: int, owner: int, counter: int) -> int:
    """Return 64 random bits that depend only on the arguments. `owner` numbers a job, a machine or an episode."""
    key = scrambled(np.uint64(seed) + np.uint64(kind) * np.uint64(0xD1342543DE82EF95))
    return scrambled(scrambled(key + np.uint64(owner)) + np.uint64(counter) * np.uint64(0x9E3779B97F4A7C15))


@inlined
def _uniform(seed: int, kind: int, owner: int, counter: int) -> float:
    return (_bits(seed, kind, owner, counter) >> np.uint64(11)) / 2.0**53


@inlined
def choose_seed(state: State, stream: Table, episodes_before: int) -> None:
    """Give the episode a seed from the environment's random stream, unless the instance has its own."""
    if not state.sim.fixed_seed:
        state.sim.seed = stream.seed if episodes_before == 0 else _bits(stream.seed, _EPISODES, episodes_before, 0)


@inlined
def sample_time(seed: int, noise: float, job: int, stage: int, planned: int) -> int:
    """Return the actual time: `planned` × a uniform factor from 1 − `noise` to 1 + `noise`, rounded, at least 1."""
    factor = 1 + noise * (2 * _uniform(seed, _TIMES, job, stage) - 1)
    return min(MAX_TIME, max(1, int(planned * factor + 0.5)))


@kernel
def sample_times(seed: int, noise: float, stage: int, planned: Table) -> Table:
    """Return every job's actual time at one stage, given the jobs' planned times."""
    actual = np.empty_like(planned)
    for job in range(len(planned)):
        actual[job] = sample_time(seed, noise, job, stage, planned[job])
    return actual


@inlined
def sample_arrival(seed: int, spread: float, ship: int, expected: int, earliest: int) -> int:
    """Return a ship's actual arrival: uniform within `spread` of `expected`, and not before `earliest`."""
    least, most = max(earliest, expected - int(spread)), min(MAX_TIME, expected + int(spread))
    return least + int(_uniform(seed, _ARRIVALS, ship, 0) * max(0, most - least + 1))


@kernel
def sample_arrivals(seed: int, spread: float, expected: Table) -> Table:
    """Return every ship's actual arrival, given the expected ones."""
    actual = np.empty_like(expected)
    for ship in range(len(expected)):
        actual[ship] = sample_arrival(seed, spread, ship, expected[ship], 0)
    return actual


@inlined
def time_to_change(state: State, index: int, changes: int) -> int:
    """Return the time from a machine's latest change to its next, after `changes` breakdowns and repairs."""
    stage = state.machines[index].stage
    return sample_interval(state.sim, 3 * (index - state.stages[stage].first) + stage, changes)


@inlined
def sample_interval(sim: Table, owner: int, changes: int) -> int:
    """Return the time to a breakdown after an even number of `changes`, and the length of a repair after an odd one.

    Both are exponentially distributed. `owner` numbers the machine, and must not depend on the other fleets' sizes.
    """
    if sim.time_between_breakdowns == 0 or sim.repair_time == 0 or changes >= 2 * MOST_BREAKDOWNS:
        return NEVER
    mean = sim.repair_time if changes % 2 else sim.time_between_breakdowns
    return max(1, int(0.5 - mean * math.log(1.0 - _uniform(sim.seed, _BREAKDOWNS, owner, changes))))


@inlined
def working_from(state: State, index: int, time: int) -> int:
    """Return the first moment from `time` on at which a machine is not broken down."""
    changes_at, changes = state.hidden[index].changes_at, state.hidden[index].changes
    while changes_at <= time or changes % 2:
        time = max(time, changes_at)
        changes += 1
        changes_at += time_to_change(state, index, changes)
    return time


@kernel
def breakdowns(state: State) -> Table:
    """Return the breakdowns so far, as rows of (machine, start, end). One that is still going on ends now."""
    found, count = np.empty((np.sum(state.hidden.changes + 1), 3), np.int64), 0
    for index in range(state.sim.machines):
        time = 0
        for changes in range(1, state.hidden[index].changes + 1, 2):
            start = time + time_to_change(state, index, changes - 1)
            time = start + time_to_change(state, index, changes)
            found[count, 0], found[count, 1], found[count, 2] = index, start, min(time, state.sim.now)
            count += start < state.sim.now
    return found[:count]
