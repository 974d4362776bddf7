"""Forks a port episode: keeps what has happened, and samples all that is still hidden afresh.

No sample may depend on a hidden value, or a fork would tell about the true future.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.engine.streams import scrambled, uniform
from terminal_gym.live.chance import sample_times
from terminal_gym.live.forks import streams_for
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
    resample(state, streams_for(state, seed, 1)[0])
    calls, coming = state.calls[: sim["calls"]], state.arrivals[sim["arrived"] : sim["calls"]]
    arrivals = np.where(calls["status"] == EXPECTED, 0, calls["arrival"])
    arrivals[coming["call"]] = coming["time"]
    cycles = _cycles(instance, state) if sim["noise"] and not sim["fixed_cycles"] else None
    fields: dict[str, Any] = {name: getattr(instance, name) for name in PortInstance.model_fields}
    fields |= {"seed": int(sim["seed"]), "actual_arrivals": tuple(arrivals.tolist()), "actual_cycles": cycles}
    return ForkedPort.model_construct(**fields, earlier_breakdowns=tuple(past), forked_at=now)


def _cycles(instance: PortInstance, state: PortState) -> Cycles:
    """Return the cycles that have begun as they are recorded, and the others as the present seed decides."""
    sim, containers = state.sim, state.containers[: state.sim["containers"]]
    fresh = [sample_times(sim["seed"], sim["noise"], stage, times) for stage, times in enumerate(instance.cycle_times)]
    return Cycles.of(np.where(containers["starts"].T == NONE, fresh, containers["cycles"].T))


@inlined
def resample(state: PortState, stream: Table) -> None:
    """Sample the coming arrivals, breakdowns and repairs, and the ends of the cycles under way."""
    sim = state.sim
    sim.seed, sim.next_end, sim.next_change = scrambled(stream.position), NEVER, NEVER
    dynamics.sample_arrivals(state, sim.now + 1)
    for index in range(sim.first_berth):
        _resample_change(state, index, stream)
        sim.next_change = min(sim.next_change, state.changes[index].at)
    for index in range(sim.machines):
        machine = state.machines[index]
        if machine.action in (LIFT, STACK, FETCH) and not sim.fixed_cycles:
            _resample_cycle(state, index, stream)
        elif machine.action != NONE:  # an end that was to be reported may be overdue
            state.ends_at[index] = max(state.ends_at[index], sim.now)
        sim.next_end = min(sim.next_end, state.ends_at[index])
    sim.reported = False


@inlined
def _resample_change(state: PortState, index: int, stream: Table) -> None:
    """Sample a machine's next breakdown or repair. Their distribution has no memory."""
    sim, change, down = state.sim, state.changes[index], state.machines[index].down
    if sim.reported:  # a dispatcher does not count them
        change.number = down
    mean = sim.repair_time if down else sim.time_between_breakdowns
    change.at = sim.now + max(1, math.ceil(-mean * math.log(1.0 - uniform(stream))))
    if not down and dynamics.time_to_change(state, index, change.number) >= NEVER:  # the conditions rule one out
        change.at = NEVER
    change.first_at, change.first_number = change.at, change.number


@inlined
def _resample_cycle(state: PortState, index: int, stream: Table) -> None:
    """Sample the length of a crane's cycle, given that it has not ended."""
    sim, crane = state.sim, state.machines[index]
    container, planned, least = state.containers[crane.job], crane.due - crane.since, sim.now - crane.since + 1
    at_quay = DISCHARGE if container.starts[LOAD] == NONE else LOAD
    stage = at_quay if crane.action == LIFT else STACKING if crane.action == STACK else RETRIEVE
    low, high = max(planned * (1 - sim.noise), least - 0.5), planned * (1 + sim.noise)
    container.cycles[stage] = max(least, math.floor(low + (high - low) * uniform(stream) + 0.5))
    state.ends_at[index] = crane.since + container.cycles[stage]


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
