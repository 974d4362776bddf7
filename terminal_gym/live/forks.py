"""Forks an episode: keeps what has happened, and samples all that is still hidden afresh.

No sample may depend on a hidden value, or a fork would tell a look-ahead about the true future.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Collection, Iterator

import numpy as np

from terminal_gym.base.limits import MAX_TIME
from terminal_gym.live.chance import sample_times, time_to_change, working_from
from terminal_gym.live.instance import ForkedInstance, StochasticInstance
from terminal_gym.live.state import CARRY, FETCH, LIFT, NEVER, NONE, QUAY, STACK, VEHICLE, YARD
from terminal_gym.model.problem import State

# The stage whose handling time an action takes. Other actions last for a time that is already known.
_STAGES = {LIFT: QUAY, CARRY: VEHICLE, FETCH: YARD, STACK: YARD}


def fork(realisation: StochasticInstance, state: State, uncertain: Collection[int], seed: int) -> ForkedInstance:
    """Give the episode in `state` a new future, and return its realisation. The `uncertain` stages have noise."""
    sim = state.sim
    machines = range(sim["machines"])
    changes = [_past_changes(realisation, state, index) for index in machines]
    # The seed is not used as it is, because that of `reset` would then bring the true future back.
    rng = np.random.default_rng([seed, int(sim["now"])])
    sim["seed"] = rng.integers(2**64, dtype=np.uint64)
    for index in machines:
        changes[index].append(_next_change(state, index, changes[index], rng))
        state.hidden["changes_at"][index] = changes[index][-1]
    sim["next_change"] = min(times[-1] for times in changes)

    work = state.work[: sim["containers"]]
    for stage in uncertain:
        begun = work["start"][:, stage] != NONE
        if state.stages["first"][stage] == state.stages["end"][stage]:  # without yard cranes, the trucks stack
            begun = work["end"][:, VEHICLE] != NONE
        fresh = sample_times(sim["seed"], sim["noise"], stage, work["planned"][:, stage].astype(np.int64))
        work["actual"][~begun, stage] = fresh[~begun]
    for index in machines:
        if _STAGES.get(int(state.machines["action"][index])) in uncertain:
            _resample_action(state, index, changes[index], rng)

    fields = {name: getattr(realisation, name) for name in StochasticInstance.model_fields}
    actual = {stage: work["actual"][:, stage].tolist() for stage in uncertain}
    return ForkedInstance.from_dict(fields | {"seed": int(sim["seed"]), "times": actual, "changes": changes})


def forked_breakdowns(realisation: ForkedInstance, state: State) -> Iterator[tuple[int, int, int]]:
    """Yield the breakdowns so far, from before the fork too, as `chance.breakdowns` returns them."""
    now = int(state.sim["now"])
    for index in range(state.sim["machines"]):
        times = [*_past_changes(realisation, state, index), now]
        yield from ((index, start, end) for start, end in zip(times[::2], times[1::2], strict=False) if start < now)


def _past_changes(realisation: StochasticInstance, state: State, index: int) -> list[int]:
    """Return the times of a machine's breakdowns and repairs so far, which alternate."""
    count = int(state.hidden["changes"][index])
    times = list(realisation.changes[index][:count]) if isinstance(realisation, ForkedInstance) else []
    while len(times) < count:
        times.append((times[-1] if times else 0) + time_to_change(state, index, len(times)))
    return times


def _next_change(state: State, index: int, past: list[int], rng: np.random.Generator) -> int:
    """Sample the time of a machine's next breakdown or repair, given that it has not happened yet."""
    if state.hidden["changes_at"][index] >= NEVER:  # the conditions rule one out
        return NEVER
    now, last = int(state.sim["now"]), past[-1] if past else 0
    # The distribution has no memory, but its samples are rounded: what has outlasted t has outlasted t + 0.5.
    outlasted = now + 0.5 if now > last else now
    mean = state.sim["repair_time" if len(past) % 2 else "time_between_breakdowns"]
    return max(now + 1, int(outlasted + rng.exponential(mean) + 0.5))


def _resample_action(state: State, index: int, changes: list[int], rng: np.random.Generator) -> None:
    """Sample the handling time of a machine's action, given that the action has not ended yet."""
    machine, now, noise = state.machines[index], int(state.sim["now"]), float(state.sim["noise"])
    work = state.work[machine["job"], _STAGES[int(machine["action"])]]
    planned = int(work["planned"])
    end_of = _ending(state, index, planned, changes)
    low, high = planned * (1 - noise), planned * (1 + noise)
    possible = range(1, min(MAX_TIME, max(1, int(high + 0.5))) + 1)
    least = possible[bisect_left(possible, now + 1, hi=len(possible) - 1, key=end_of)]
    time = rng.uniform(max(low, least - 0.5) if least > 1 else low, high)
    work["actual"] = actual = min(possible[-1], max(least, math.floor(time + 0.5)))
    state.hidden["ends_at"][index] = max(now + 1, end_of(actual))


def _ending(state: State, index: int, planned: int, changes: list[int]) -> Callable[[int], int]:
    """Return the end of a machine's action as a rising function of its handling time."""
    since, due, action = state.machines[["since", "due", "action"]][index].tolist()
    if action != FETCH:
        slowing = (due - since) / planned - 1  # by congestion
        return lambda time: since + time + int(time * slowing + 0.5)
    # A yard crane moves to the block, runs out unless this is its first job, and waits for any repair before it lifts.
    runs_out = int(np.count_nonzero(state.work["machine"][: state.sim["containers"], YARD] == index) > 1)
    at_block = due - (1 + runs_out) * planned

    def end_of(time: int) -> int:
        ready = at_block + runs_out * time
        passed = bisect_right(changes, ready)
        if passed == len(changes):
            return working_from(state, index, ready) + time
        return (changes[passed] if passed % 2 else ready) + time

    return end_of
