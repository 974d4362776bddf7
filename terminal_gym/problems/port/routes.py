"""The vehicles' routes in a port schedule: the order of their jobs, and the empty trips between them."""

from itertools import groupby, islice
from typing import Any, NamedTuple

import numpy as np

from terminal_gym.model.problem import Table
from terminal_gym.problems.port.instance import NONE, PortInstance
from terminal_gym.problems.port.schedule import Schedule, Work, work_of

# Ordering one instant's jobs is a Hamiltonian path problem. This width searches every order of up to eight jobs.
_SEARCH_WIDTH = 2500


class Routes(NamedTuple):
    """One entry for each `carry_in` and `carry_out`, by vehicle and in order of time. Places index `instance.places`.

    Attributes:
        work: The operations. Stage 0 is `carry_out`, and stage 1 is `carry_in`.
        came_from: Where the vehicle's previous job ended, or its starting crane.
        origin: Where the loaded trip starts.
        destination: Where the loaded trip ends.
        free: The end of the vehicle's previous job, or 0.
        offered: The first second at which a vehicle may be sent: the start of the lift, or the release of the load.
        needed: The last second at which a vehicle may be sent: the start of the retrieve, or that of a `carry_in`.
        empty: The travel time from `came_from` to `origin`.
        loaded: The travel time from `origin` to `destination`.
    """

    work: Work
    came_from: Table
    origin: Table
    destination: Table
    free: Table
    offered: Table
    needed: Table
    empty: Table
    loaded: Table

    @property
    def tied(self) -> Table:
        """Whether each job is in the same instant as the vehicle's previous job, which leaves their order open."""
        work = self.work
        return (work.previous(work.start, NONE) == work.start) & (work.start == work.end)

    @property
    def late(self) -> Table:
        """Whether the vehicle cannot be sent in time for each job."""
        return np.maximum(self.free, self.offered) > np.minimum(self.needed, self.work.start - self.empty)


def releases(instance: PortInstance, schedule: Schedule) -> Table:
    """Return the second at which each call's loads are released."""
    release, discharged = schedule.berth.start.copy(), schedule.discharge.has
    np.maximum.at(release, instance.containers.origin[discharged], schedule.stack.end[discharged])
    return release


def arrivals_at_blocks(instance: PortInstance, schedule: Schedule) -> Table:
    """Return the second at which each discharged container's vehicle reaches its block. Other entries mean nothing."""
    trip = instance.travel_times[schedule.discharge.machine, len(instance.quay_cranes) + schedule.block]
    return np.where(schedule.reached == NONE, schedule.carry_in.start + trip, schedule.reached)


def routes_of(instance: PortInstance, schedule: Schedule) -> Routes:
    """Return the vehicles' routes. A vehicle's jobs in one instant are put in a feasible order, if one is found."""
    routes = _routes(instance, schedule, work_of(schedule.carry_out, schedule.carry_in))
    vehicle = routes.work.machine
    doubtful = np.intersect1d(vehicle[routes.tied], vehicle[routes.late])
    if not len(doubtful):
        return routes
    order = np.arange(len(vehicle))
    for one in doubtful:
        own = np.flatnonzero(vehicle == one)
        order[own] = _feasible_order(instance.travel_times, routes, own.tolist()) or own
    return _routes(instance, schedule, routes.work.reordered(order))


def _routes(instance: PortInstance, schedule: Schedule, work: Work) -> Routes:
    cranes, travel = len(instance.quay_cranes), instance.travel_times
    origin = work.column(cranes + schedule.block, schedule.discharge.machine)
    destination = work.column(schedule.load.machine, cranes + schedule.block)
    came_from = work.previous(destination, work.machine % cranes)
    release = releases(instance, schedule)[instance.containers.destination.clip(0)]
    return Routes(
        work,
        came_from,
        origin,
        destination,
        free=work.previous(work.end, 0),
        offered=work.column(release, schedule.discharge.start),
        needed=work.column(schedule.retrieve.start, schedule.carry_in.start),
        empty=travel[came_from, origin],
        loaded=travel[origin, destination],
    )


def _feasible_order(travel: Table, routes: Routes, own: list[int]) -> list[int]:
    """Return one vehicle's positions in an order in which it reaches each job in time, or an empty list."""
    start, end = routes.work.start, routes.work.end

    def in_time(place: int, free: int, job: int) -> bool:
        latest = min(routes.needed[job], start[job] - travel[place, routes.origin[job]])
        return bool(max(free, routes.offered[job]) <= latest)

    # The keys are the vehicle's place and the jobs done in this instant. The values are linked lists, last job first.
    paths: dict[tuple[int, frozenset[int]], Any] = {(routes.came_from[own[0]], frozenset()): None}
    free = 0
    for (_, ends), group in groupby(own, lambda job: (start[job], end[job])):
        jobs = list(group)
        for _ in jobs:
            steps = (
                ((routes.destination[job], done | {job}), (job, path))
                for (place, done), path in paths.items()
                for job in jobs
                if job not in done and in_time(place, free, job)
            )
            paths, free = dict(islice(steps, _SEARCH_WIDTH)), ends
        paths = {(place, frozenset()): path for (place, _), path in paths.items()}
    order, path = [], next(iter(paths.values()), None)
    while path is not None:
        job, path = path
        order.append(job)
    return order[::-1]
