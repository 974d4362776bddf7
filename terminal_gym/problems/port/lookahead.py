"""Looks ahead in a port. An episode lasts weeks, so a future ends at a horizon, and holds only what comes before it."""

import numpy as np

from terminal_gym.compiler.intrinsics import copy_member, member
from terminal_gym.compiler.jit import inlined
from terminal_gym.engine.walks import TO_THE_END
from terminal_gym.live.dispatching import run
from terminal_gym.live.forks import streams_for
from terminal_gym.live.lookahead import PRESENT, LookAhead
from terminal_gym.live.state import NONE
from terminal_gym.model.problem import Table
from terminal_gym.problems.port import forks
from terminal_gym.problems.port.state import DEPARTED, EXPECTED, WHICH_BERTH, WHICH_CALL, PortState

# The horizon in quay cycles: for a call or a berth, and for the other decisions.
_LONG_HORIZON, _SHORT_HORIZON = 400, 14
# An action that the policy ranks a whole margin below its best must gain this many quay cycles. Under chance it must
# also gain this fraction of the horizon over the number of futures, or a few lucky futures would overrule the policy.
_LEAST_GAIN, _LEAST_GAIN_BY_CHANCE = 0.3, 0.15


class PortLookAhead(LookAhead):
    """Judges a future by the estimate's mean up to the horizon. That weighs early costs most, which are surest."""

    rule_margin, agent_margin = 0.4, 3.0

    def _put(self, states: PortState, env: int) -> None:
        sim = states.sim[env]
        cycles = _LONG_HORIZON if sim["choosing"] in (WHICH_CALL, WHICH_BERTH) else _SHORT_HORIZON
        run(_copy_until, self._walker.states, PRESENT, states, env, int(sim["now"] + cycles * sim["quay_time"]))

    def _outcomes(self, actions: Table, briefly: bool) -> Table | None:
        walker, present = self._walker, self._walker.state(PRESENT)
        sim = present.sim
        length = int(_SHORT_HORIZON * sim["quay_time"] if briefly else sim["horizon"] - sim["now"])
        futures = self._futures if _has_chance(sim) else 1
        run(_fork_many, walker.states, np.tile(streams_for(present, self._seed, futures), len(actions)), length)
        slots = 1 + np.arange(len(actions) * futures)
        walker.start(slots, NONE, actions.repeat(futures), TO_THE_END)
        if not walker.run(lambda: not self._budget.spent):
            return None
        return walker.states.sim["estimate_seconds"][slots].reshape(len(actions), -1) / length

    def _reluctance(self) -> float:
        sim = self._walker.states.sim[PRESENT]
        by_chance = _has_chance(sim) * _LEAST_GAIN_BY_CHANCE * (sim["horizon"] - sim["now"]) / self._futures
        return (_LEAST_GAIN * sim["quay_time"] + by_chance) / self._margin


def _has_chance(sim: Table) -> bool:
    """Return whether one future can differ from another."""
    return bool(sim["noise"] or sim["time_between_breakdowns"] or sim["arrival_spread"] or sim["down"])


@inlined
def _fork_many(states: PortState, streams: Table, length: int) -> None:
    """Fill the slots after the present with futures of this length, one for each stream."""
    for number in range(len(streams)):
        _copy_until(states, 1 + number, states, PRESENT, states.sim[PRESENT].now + length)
        future = member(states, 1 + number)
        future.sim.fixed_cycles = False  # an instance's own cycles are hidden too
        forks.resample(future, streams[number])


@inlined
def _copy_until(targets: PortState, slot: int, sources: PortState, source_slot: int, horizon: int) -> None:
    """Copy a state, and let the copy end at `horizon`. Only the containers that can move by then are written."""
    copy_member(_small_tables(targets), slot, _small_tables(sources), source_slot)
    target, source = member(targets, slot), member(sources, source_slot)
    sim = target.sim
    sim.horizon, sim.estimate_seconds = horizon, 0.0
    for call in source.calls[: sim.calls]:
        if call.status != DEPARTED and (call.status != EXPECTED or call.expected - sim.arrival_spread < horizon):
            _copy_listed(target, source, target.inbound, source.inbound, call.first_in, call.end_in)
            _copy_listed(target, source, target.outbound, source.outbound, call.first_out, call.end_out)
    _copy_visits(target, source)
    # The containers of road trucks that have come are in a queue, at a crane, or about to get a block.
    for place in source.places[: sim.quay_cranes + sim.blocks]:
        _copy_linked(target, source, place.first_queued, place.queued)
    for machine in source.machines[: sim.first_berth]:
        _copy_linked(target, source, machine.job, 1)
    _copy_linked(target, source, sim.first_undecided, sim.containers)


@inlined
def _small_tables(states: PortState) -> tuple[Table, ...]:
    """Return the tables that do not grow with the number of containers."""
    equipment = states.machines, states.ends_at, states.changes, states.places, states.travel, states.idle
    berths = states.berths, states.berth_trips, states.loads
    calls = states.calls, states.by_expected, states.stored, states.call_trips
    return (states.sim, states.candidates, *equipment, *berths, *calls)


@inlined
def _copy_visits(target: PortState, source: PortState) -> None:
    """Copy the visits that are due before the horizon, and leave the later ones out."""
    sim, end = target.sim, target.sim.next_visit
    while end < sim.visits and source.visits[end].time < sim.horizon:
        target.visits[end] = source.visits[end]
        target.visits[end].time = max(source.visits[end].time, sim.now + 1)  # a reported truck may be overdue
        _copy_linked(target, source, source.visits[end].container, 1)
        end += 1
    sim.visits = end


@inlined
def _copy_listed(target: PortState, source: PortState, written: Table, read: Table, first: int, end: int) -> None:
    for position in range(first, end):
        written[position] = read[position]
        target.containers[read[position]] = source.containers[read[position]]


@inlined
def _copy_linked(target: PortState, source: PortState, job: int, most: int) -> None:
    """Copy up to `most` containers, from `job` on along their links."""
    while most > 0 and job != NONE:
        target.containers[job] = source.containers[job]
        job, most = source.containers[job].next, most - 1
