"""Forks a port episode: keeps what has happened, and samples all that is still hidden afresh.

No sample may depend on a hidden value, or a fork would tell about the true future.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from terminal_gym.compiler.jit import kernel
from terminal_gym.live.chance import sample_times
from terminal_gym.live.state import FETCH, LIFT, NEVER, NONE, STACK
from terminal_gym.model.problem import Table
from terminal_gym.problems.port import dynamics
from terminal_gym.problems.port.instance import PortInstance
from terminal_gym.problems.port.parts import Cycles
from terminal_gym.problems.port.state import DISCHARGE, EXPECTED, LOAD, RETRIEVE, STACKING, PortState

Breakdown = tuple[int, int, int]  # the machine's index, the start and the end


class ForkedPort(PortInstance):
    """The realisation of a forked episode. Its past came from other seeds, so it lists what `seed` does not give.

    Attributes:
        actual_arrivals: Each call's arrival.
        actual_cycles: The crane cycles, if there is noise.
        earlier_breakdowns: The breakdowns up to the fork.
        forked_at: The time of the fork.
    """

    actual_arrivals: tuple[int, ...]
    actual_cycles: Cycles | None = None
    earlier_breakdowns: tuple[Breakdown, ...]
    forked_at: int

    @cached_property
    def _realised(self) -> PortInstance:
        return self.with_outcomes(np.array(self.actual_arrivals), self.actual_cycles)

    def with_seed(self, seed: int) -> PortInstance:
        return self if seed == self.seed else super().with_seed(seed)


def fork(instance: PortInstance, state: PortState, seed: int) -> ForkedPort:
    """Give the episode in `state` a new future, and return its realisation."""
    sim, past, now = state.sim, breakdowns(instance, state), int(state.sim["now"])
    # The seed is not used as it is, because that of `reset` would then bring the true future back.
    rng = np.random.default_rng([seed, now])
    sim["seed"] = rng.integers(2**64, dtype=np.uint64)
    dynamics.sample_arrivals(state, now + 1)
    _resample_changes(state, rng)
    calls, coming = state.calls[: sim["calls"]], state.arrivals[sim["arrived"] : sim["calls"]]
    arrivals = np.where(calls["status"] == EXPECTED, 0, calls["arrival"])
    arrivals[coming["call"]] = coming["time"]
    cycles = _resampled_cycles(instance, state, rng) if sim["noise"] and not sim["fixed_cycles"] else None
    fields: dict[str, Any] = {name: getattr(instance, name) for name in PortInstance.model_fields}
    fields |= {"seed": int(sim["seed"]), "actual_arrivals": tuple(arrivals.tolist()), "actual_cycles": cycles}
    return ForkedPort.model_construct(**fields, earlier_breakdowns=tuple(past), forked_at=now)


def _resample_changes(state: PortState, rng: np.random.Generator) -> None:
    """Sample each machine's next breakdown or repair. Their distribution has no memory."""
    sim, changes = state.sim, state.changes[: state.sim["first_berth"]]
    means = np.where(changes["number"] % 2, sim["repair_time"], sim["time_between_breakdowns"])
    waits = np.maximum(1, np.ceil(rng.exponential(means))).astype(np.int64)
    changes["at"] = np.where(changes["at"] >= NEVER, NEVER, sim["now"] + waits)
    changes["first_at"], changes["first_number"] = changes["at"], changes["number"]
    sim["next_change"] = changes["at"].min()


def _resampled_cycles(instance: PortInstance, state: PortState, rng: np.random.Generator) -> Cycles:
    """Sample the cycles under way, given that they have not ended, and return those of all the containers."""
    sim, containers, planned = state.sim, state.containers[: state.sim["containers"]], instance.cycle_times
    for index, (action, job, since) in enumerate(
        state.machines[["action", "job", "since"]].tolist()[: sim["machines"]]
    ):
        if action in (LIFT, STACK, FETCH):
            at_quay = DISCHARGE if containers["starts"][job, LOAD] == NONE else LOAD
            stage = {LIFT: at_quay, STACK: STACKING, FETCH: RETRIEVE}[action]
            least, time = sim["now"] - since + 1, planned[stage, job]
            low, high = max(time * (1 - sim["noise"]), least - 0.5), time * (1 + sim["noise"])
            containers["cycles"][job, stage] = max(least, math.floor(low + (high - low) * rng.random() + 0.5))
            state.ends_at[index] = since + containers["cycles"][job, stage]
    sim["next_end"] = state.ends_at[: sim["machines"]].min()
    fresh = [sample_times(sim["seed"], sim["noise"], stage, times) for stage, times in enumerate(planned)]
    return Cycles.of(np.where(containers["starts"].T == NONE, fresh, containers["cycles"].T))


def breakdowns(instance: PortInstance, state: PortState) -> list[Breakdown]:
    """Return the breakdowns so far, from before any fork too. One that is still going on ends now."""
    if not state.sim["time_between_breakdowns"]:
        return []
    earlier, forked_at = getattr(instance, "earlier_breakdowns", ()), getattr(instance, "forked_at", 0)
    merged: list[Breakdown] = []
    for machine, start, end in sorted([*earlier, *map(tuple, _since_fork(state, forked_at).tolist())]):
        if merged and (merged[-1][0], merged[-1][2]) == (machine, start):  # the fork has cut it in two
            start = merged.pop()[1]
        merged.append((machine, start, end))
    return merged


@kernel
def _since_fork(state: PortState, forked_at: int) -> Table:
    """Return the breakdowns that the present seed has decided, as rows of (machine, start, end)."""
    sim, count = state.sim, 0
    found = np.empty((np.sum(state.changes.number[: sim.first_berth] + 1), 3), np.int64)
    for index in range(sim.first_berth):
        change = state.changes[index]
        start, end = forked_at, change.first_at
        for changes in range(change.first_number, change.number + 1):
            found[count, 0], found[count, 1], found[count, 2] = index, start, min(end, sim.now)
            count += changes % 2 == 1 and start < sim.now
            start, end = end, end + dynamics.time_to_change(state, index, changes + 1)
    return found[:count]
