"""A lower bound on the objective, from a terminal in which each call has its best berth and all machines to itself."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from terminal_gym.model.problem import Table
from terminal_gym.problems.port.instance import AT_GATE, PortInstance

# A delay passes from a call to those that load its containers, one link a round. Stopping early only weakens the bound.
_MOST_ROUNDS = 50


class _Best(NamedTuple):
    """For each call, the most cranes and the shortest trips to and from the yard among the berths that it fits."""

    cranes: Table
    trip_in: Table
    trip_out: Table


class _Tasks(NamedTuple):
    """For each call, the number of some tasks, and their total, least and greatest seconds. All are 0 with no tasks."""

    number: Table
    total: Table
    least: Table
    most: Table

    def span(self, machines: Table) -> Table:
        """Return the least time from the first task's start to the last one's end on parallel machines."""
        shared = np.maximum(-(-self.total // machines), -(-self.number // machines) * self.least)
        return np.maximum(shared, self.most)


def lower_bound(instance: PortInstance) -> float:
    """Return a bound that holds for every schedule of the realised instance, with any congestion and breakdowns."""
    instance = instance.as_realised()
    containers, best = instance.containers, _best_berths(instance)
    _, stack, retrieve, _ = instance.cycle_times
    after_berthing, release = _discharging(instance, best)
    # For a discharged container, `stacked` counts from its call's berthing until that is known. Stock has 0.
    stacked = np.where(containers.origin == AT_GATE, containers.delivered + stack, after_berthing)
    berthing = _berthing(instance, stacked)
    stacked += np.where(containers.origin >= 0, berthing[containers.origin.clip(0)], 0)

    ships = sum((berthing + _stays(instance, best, release)).tolist()) - sum(call.arrival for call in instance.calls)
    collections = ((stacked - containers.collected).clip(0) + retrieve)[containers.destination == AT_GATE]
    trucks = int(stack[containers.origin == AT_GATE].sum()) + sum(collections.tolist())
    # The checker accepts a half rounded down.
    return math.ceil(ships + Fraction(str(instance.weight_of_trucks)) * trucks - Fraction(1, 2))


def _best_berths(instance: PortInstance) -> _Best:
    cranes, travel = len(instance.quay_cranes), instance.travel_times
    counts = np.array([len(berth.cranes) for berth in instance.berths])
    firsts = counts.cumsum() - counts
    trips_in = np.minimum.reduceat(travel[:cranes, cranes:].min(axis=1), firsts)
    trips_out = np.minimum.reduceat(travel[cranes:, :cranes].min(axis=0), firsts)
    # With the longest berths first, those that a ship fits are a prefix.
    lengths = np.array([berth.length or math.inf for berth in instance.berths])
    order = np.argsort(-lengths)
    last = np.searchsorted(-lengths[order], [-(call.length or 0.0) for call in instance.calls], side="right") - 1
    return _Best(
        np.maximum.accumulate(counts[order])[last],
        np.minimum.accumulate(trips_in[order])[last],
        np.minimum.accumulate(trips_out[order])[last],
    )


def _tasks(calls: int, call: Table, seconds: Table) -> _Tasks:
    total, most = np.zeros((2, calls), np.int64)
    np.add.at(total, call, seconds)
    np.maximum.at(most, call, seconds)
    least = most.copy()
    np.minimum.at(least, call, seconds)
    return _Tasks(np.bincount(call, minlength=calls), total, least, most)


def _discharging(instance: PortInstance, best: _Best) -> tuple[Table, Table]:
    """Return the least time from berthing until each discharge has been stacked, and until each call's last one has."""
    origin, calls = instance.containers.origin, len(instance.calls)
    jobs = np.flatnonzero(origin >= 0)
    jobs = jobs[np.argsort(origin[jobs], kind="stable")]
    call, lift, stack = origin[jobs], instance.cycle_times[0][jobs], instance.cycle_times[1][jobs]
    lifts, stacks = _tasks(calls, call, lift), _tasks(calls, call, stack)

    # When a lift starts, all earlier ones have ended, except for one on each other crane.
    cranes = best.cranes[call]
    number_before = np.arange(len(jobs)) - (lifts.number.cumsum() - lifts.number)[call]
    work_before = lift.cumsum() - lift - (lifts.total.cumsum() - lifts.total)[call]
    start = np.maximum(
        number_before // cranes * lifts.least[call], (work_before - (cranes - 1) * lifts.most[call]) // cranes
    )
    stacked = np.zeros(len(origin), np.int64)
    stacked[jobs] = instance.setup_time + start + lift + best.trip_in[call] + stack

    rounds = -(-lifts.number // len(instance.vehicle_ids))
    bottlenecks = [
        lifts.span(best.cranes) + best.trip_in + stacks.least,
        lifts.least + rounds * best.trip_in + stacks.least,
        lifts.least + best.trip_in + stacks.span(len(instance.yard_cranes)),
    ]
    release = np.where(lifts.number > 0, instance.setup_time + np.max(bottlenecks, axis=0), 0)
    np.maximum.at(release, call, stacked[jobs])
    return stacked, release


def _berthing(instance: PortInstance, stacked: Table) -> Table:
    """Return the earliest second at which each call has arrived and has all its loads in the yard."""
    origin, destination = instance.containers.origin, instance.containers.destination
    # One link for each run of containers with the same two ends.
    firsts = np.flatnonzero(np.append(True, (np.diff(origin) != 0) | (np.diff(destination) != 0)))
    source, call, delay = origin[firsts], destination[firsts], np.maximum.reduceat(stacked, firsts)
    source, call, delay = source[call >= 0], call[call >= 0], delay[call >= 0]
    berthing = np.array([one.arrival for one in instance.calls])
    for _ in range(_MOST_ROUNDS):
        ready = np.where(source >= 0, berthing[source.clip(0)], 0) + delay
        if (ready <= berthing[call]).all():
            break
        np.maximum.at(berthing, call, ready)
    return berthing


def _stays(instance: PortInstance, best: _Best, release: Table) -> Table:
    """Return each call's least time at its berth, given the least time from berthing to the release of its loads."""
    loaded = instance.containers.destination >= 0
    call = instance.containers.destination[loaded]
    retrieves, loads = (_tasks(len(instance.calls), call, cycle[loaded]) for cycle in instance.cycle_times[2:])
    rounds = -(-loads.number // len(instance.vehicle_ids))
    bottlenecks = [
        np.maximum(instance.setup_time, release + retrieves.least + best.trip_out) + loads.span(best.cranes),
        # A vehicle is sent for a load only when it is free, and the retrieve starts only then.
        release + rounds * (retrieves.least + best.trip_out) + loads.least,
        release + retrieves.span(len(instance.yard_cranes)) + best.trip_out + loads.least,
    ]
    return np.where(loads.number > 0, np.max(bottlenecks, axis=0), release)
