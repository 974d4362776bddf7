"""Forks an episode: keeps what has happened, and samples all that is still hidden afresh.

No sample may depend on a hidden value, or a fork would tell a look-ahead about the true future.
"""

import math
from collections.abc import Collection, Iterator

import numpy as np

from terminal_gym.base.limits import MAX_TIME
from terminal_gym.compiler.intrinsics import copy_member, member
from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.engine.states import state_at
from terminal_gym.engine.streams import STREAM, scrambled, uniform
from terminal_gym.live.chance import sample_time, time_to_change, working_from
from terminal_gym.live.instance import ForkedInstance, StochasticInstance
from terminal_gym.live.state import CARRY, FETCH, LIFT, NEVER, NONE, QUAY, STACK, VEHICLE, YARD
from terminal_gym.model.problem import State, Table

# How long a repair is taken to last, in mean quay times, if a `Dispatcher` was told to expect no breakdowns.
_UNEXPECTED_REPAIR = 5.0


def fork(realisation: StochasticInstance, state: State, uncertain: Collection[int], seed: int) -> ForkedInstance:
    """Give the episode in `state` a new future, and return its realisation. The `uncertain` stages have noise."""
    past = past_changes(state, realisation)
    _resample(state, streams_for(state, seed, 1)[0], past, _as_bits(uncertain))
    work, hidden = state.work[: state.sim["containers"]], state.hidden[["changes", "changes_at"]].tolist()
    changes = [[*times[:count].tolist(), next_at] for times, (count, next_at) in zip(past, hidden, strict=False)]
    fields = {name: getattr(realisation, name) for name in StochasticInstance.model_fields}
    actual = {stage: work["actual"][:, stage].tolist() for stage in uncertain}
    return ForkedInstance.from_dict(fields | {"seed": int(state.sim["seed"]), "times": actual, "changes": changes})


def fork_many(states: State, source: int, first: int, count: int, uncertain: Collection[int], seed: int) -> None:
    """Fill `count` states from `first` on with forks of the state `source`, which must not be a fork itself."""
    state = state_at(states, source)
    _fork_many(states, source, first, streams_for(state, seed, count), past_changes(state), _as_bits(uncertain))


def streams_for(state: State, seed: int, count: int) -> Table:
    """Return a random stream for each of `count` forks of a state."""
    # The seed is not used as it is, because that of `reset` would then bring the true future back.
    streams = np.zeros(count, STREAM)
    streams["position"] = np.random.SeedSequence([seed, int(state.sim["now"])]).generate_state(count, np.uint64)
    return streams


def _as_bits(stages: Collection[int]) -> int:
    return sum(1 << stage for stage in stages)


def forked_breakdowns(realisation: ForkedInstance, state: State) -> Iterator[tuple[int, int, int]]:
    """Yield the breakdowns so far, from before the fork too, as `chance.breakdowns` returns them."""
    now, past = int(state.sim["now"]), past_changes(state, realisation)
    for index, count in enumerate(state.hidden["changes"][: len(past)]):
        times = [*past[index, :count].tolist(), now]
        yield from ((index, start, end) for start, end in zip(times[::2], times[1::2], strict=False) if start < now)


def past_changes(state: State, realisation: StochasticInstance | None = None) -> Table:
    """Return, in a row for each machine, the times of its breakdowns and repairs so far, which alternate."""
    # A fork has fixed the earlier changes. The others follow from the episode's seed.
    listed = realisation.changes if isinstance(realisation, ForkedInstance) else ()
    known = np.full((len(listed), max(map(len, listed), default=0)), NONE, np.int64)
    for row, times in zip(known, listed, strict=True):
        row[: len(times)] = times
    return _past_changes(state, known)


@kernel
def _past_changes(state: State, known: Table) -> Table:
    past = np.zeros((state.sim.machines, 1 + state.hidden.changes.max()), np.int64)
    if state.sim.reported:  # a dispatcher keeps no history, so a machine that is down has only just failed
        past[:] = state.sim.now
        return past
    for index in range(state.sim.machines):
        time = 0
        for number in range(state.hidden[index].changes):
            fixed = known[index, number] if number < known.shape[1] else NONE
            time = past[index, number] = time + time_to_change(state, index, number) if fixed == NONE else fixed
    return past


@inlined
def _fork_many(states: State, source: int, first: int, streams: Table, past: Table, uncertain: int) -> None:
    for number in range(len(streams)):
        copy_member(states, first + number, states, source)
        _resample(member(states, first + number), streams[number], past, uncertain)


@inlined
def _resample(state: State, stream: Table, past: Table, uncertain: int) -> None:
    """Sample all that is hidden. Bit s of `uncertain` says whether stage s has noise."""
    sim = state.sim
    sim.seed, sim.next_change = scrambled(stream.position), NEVER
    for index in range(sim.machines):
        hidden = state.hidden[index]
        if sim.reported:  # the simulation takes over from the user's events, some of which may be overdue
            hidden.changes, hidden.ends_at = state.machines[index].down, max(hidden.ends_at, sim.now)
        hidden.changes_at = _next_change(state, index, past[index], stream)
        sim.next_change = min(sim.next_change, hidden.changes_at)
    sim.reported = False
    for stage in range(state.work.shape[1]):
        by_trucks = state.stages[stage].first == state.stages[stage].end  # without yard cranes, the trucks stack
        for job in range(sim.containers * (uncertain >> stage & 1)):
            work = state.work[job, stage]
            if (state.work[job, VEHICLE].end if by_trucks else work.start) == NONE:
                work.actual = sample_time(sim.seed, sim.noise, job, stage, work.planned)
    for index in range(sim.machines):
        action = state.machines[index].action
        # The stage whose handling time the action takes. Other actions last for a time that is already known.
        stage = QUAY if action == LIFT else VEHICLE if action == CARRY else YARD
        if action in (LIFT, CARRY, FETCH, STACK) and uncertain >> stage & 1:
            _resample_action(state, index, stage, past[index], stream)


@inlined
def _next_change(state: State, index: int, past: Table, stream: Table) -> int:
    """Sample the time of a machine's next breakdown or repair, given that it has not happened yet."""
    sim, changes = state.sim, state.hidden[index].changes
    mean = sim.repair_time if changes % 2 else sim.time_between_breakdowns
    if changes % 2:
        mean = mean or _UNEXPECTED_REPAIR * sim.unit
    elif time_to_change(state, index, changes) >= NEVER:  # the conditions rule one out
        return NEVER
    # The distribution has no memory, but its samples are rounded: what has outlasted t has outlasted t + 0.5.
    outlasted = sim.now + 0.5 * (sim.now > (past[changes - 1] if changes else 0))
    return max(sim.now + 1, int(outlasted - mean * math.log(1.0 - uniform(stream)) + 0.5))


@inlined
def _resample_action(state: State, index: int, stage: int, past: Table, stream: Table) -> None:
    """Sample the handling time of a machine's action, given that the action has not ended yet."""
    now, work = state.sim.now, state.work[state.machines[index].job, stage]
    low, high = work.planned * (1 - state.sim.noise), work.planned * (1 + state.sim.noise)
    # A yard crane runs out before it lifts, unless this is its first job.
    jobs = 0
    for job in range(state.sim.containers if state.machines[index].action == FETCH else 0):
        jobs += state.work[job, YARD].machine == index
    longest = min(MAX_TIME, max(1, int(high + 0.5)))
    least, most = 1, longest
    while least < most:  # find the shortest time with which the action would still be going on
        middle = (least + most) // 2
        if _end_of(state, index, work.planned, middle, jobs > 1, past) > now:
            most = middle
        else:
            least = middle + 1
    low = max(low, least - 0.5) if least > 1 else low
    work.actual = min(longest, max(least, math.floor(low + (high - low) * uniform(stream) + 0.5)))
    state.hidden[index].ends_at = max(now + 1, _end_of(state, index, work.planned, work.actual, jobs > 1, past))


@inlined
def _end_of(state: State, index: int, planned: int, time: int, runs_out: bool, past: Table) -> int:
    """Return when a machine's action ends if its handling time is `time`. The end rises with that time."""
    machine = state.machines[index]
    if machine.action != FETCH:
        slowing = (machine.due - machine.since) / planned - 1  # by congestion
        return machine.since + time + int(time * slowing + 0.5)
    # A yard crane moves to the block, runs out, and waits for any repair before it lifts.
    ready, hidden = machine.due - (1 + runs_out) * planned + runs_out * time, state.hidden[index]
    for passed in range(hidden.changes + 1):
        change = past[passed] if passed < hidden.changes else hidden.changes_at
        if change > ready:
            return (change if passed % 2 else ready) + time
    return working_from(state, index, ready) + time
