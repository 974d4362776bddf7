"""Samples yards with the paper's distributions. The layout and the rates are this project's own."""

import heapq
import math
from typing import Annotated, Self

from pydantic import model_validator

from terminal_gym.base.limits import MAX_BAYS, MAX_JOBS, MAX_MACHINES
from terminal_gym.base.schema import Model, rising, whole
from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.engine.streams import integer, uniform
from terminal_gym.errors import InputError
from terminal_gym.model.problem import Table
from terminal_gym.problems.yard_storage.instance import LATENESS_WEIGHT, Goal, Height, Speed, Stacks, Weight
from terminal_gym.problems.yard_storage.precompute import prepare
from terminal_gym.problems.yard_storage.state import NONE, Sizes, YardState, sizes_for

# In millimetres: a 20-foot container's size, the lane between two columns of bays, and the spacing of the rows.
_LENGTH, _HEIGHT, _LANE, _ROW = 6_100, 2_600, 20_000, 12_000
_WIDEST = 100_000_000
# These limits, in seconds, keep every sampled time within the limit on an instance's times.
_LONGEST_GAP, _LONGEST_DWELL = 10**4, 10**8

Containers = Annotated[int, whole(0, MAX_JOBS)]
Locations = Annotated[int, whole(1, MAX_BAYS)]


class Settings(Model):
    """The settings of the yard-storage generator.

    Attributes:
        containers: The number of containers that arrive. Each has a random origin and a random destination.
        leaving: The number of containers that start in random stacks and leave. Their due times are uniform between
            half the least `dwell` and the most likely `dwell`.
        staying: The number of containers that start in random stacks and never leave.
        carriers: The number of straddle carriers.
        stations: The number of stations.
        slots: The number of slots in each station.
        bays: The number of bays.
        stacks: The number of stacks in each bay.
        height: The most containers in one stack.
        arrival_gap: The mean of the exponentially distributed time between two arrivals, in seconds.
        dwell: The least, most likely and greatest time from a container's arrival to its due time, in seconds. They
            define a triangular distribution.
        travel_speed: The speed at which a carrier drives, in metres per second.
        hoist_speed: The speed of a carrier's hoist, in metres per second.
        minimise: "cost" for distance and lateness, or "rehandles" for block relocation.
        lateness_weight: The cost of one second of lateness, in metres.
    """

    containers: Containers
    leaving: Containers
    staying: Containers
    carriers: Annotated[int, whole(1, MAX_MACHINES)]
    stations: Locations
    slots: Stacks
    bays: Locations
    stacks: Stacks
    height: Height = 3
    arrival_gap: Annotated[int, whole(0, _LONGEST_GAP)] = 80
    dwell: Annotated[tuple[int, int, int], rising(1, _LONGEST_DWELL, 3)] = (1800, 5400, 10800)
    travel_speed: Speed = 4.0
    hoist_speed: Speed = 0.4
    minimise: Goal = "cost"
    lateness_weight: Weight = LATENESS_WEIGHT

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        stacked, total_capacity = self.leaving + self.staying, self.bays * ((self.stacks - 1) * self.height + 1)
        if not 0 < self.containers + self.leaving <= MAX_JOBS - self.staying:
            raise InputError(f"there must be a container that leaves, and at most {MAX_JOBS:,} containers in all")
        if stacked + (self.containers > 0) > total_capacity:
            raise InputError(
                f"{stacked} containers start stacked, but the bays hold {total_capacity} with room for rehandles"
            )
        if self.containers and (self.slots < 2 or self.minimise == "rehandles"):
            raise InputError("containers: they can arrive only at stations of 2 or more slots, and to minimise cost")
        if self.dwell[2] * self.containers > 4 * _LONGEST_DWELL * (total_capacity - stacked + 1):
            raise InputError("dwell: too long for so many containers to pass through these bays")
        if self.stations * (max(self.slots, self.stacks) * _LENGTH + _LANE) > _WIDEST:
            raise InputError("stations: the yard would be over 100 km wide")
        return self


def sizes(settings: Settings) -> Sizes:
    return sizes_for(
        stations=[settings.slots] * settings.stations,
        bays=[settings.stacks] * settings.bays,
        height=settings.height,
        containers=settings.containers + settings.leaving + settings.staying,
        arrivals=settings.containers,
        departures=settings.containers + settings.leaving,
        carriers=settings.carriers,
    )


@kernel
def draw(state: YardState, settings: Table, stream: Table) -> None:
    """Sample an instance into the state, with random numbers from `stream`."""
    yard = state.yard
    yard.containers, yard.carriers = settings.containers + settings.leaving + settings.staying, settings.carriers
    yard.length, yard.height = _LENGTH, _HEIGHT
    yard.travel_speed, yard.hoist_speed = round(1000 * settings.travel_speed), round(1000 * settings.hoist_speed)
    yard.block_relocation, yard.lateness_weight = settings.minimise == 1, settings.lateness_weight
    _lay_out(state, settings)
    _sample_initial_stacks(state, settings, stream)
    _sample_arrivals(state, settings, stream)
    prepare(state)


@inlined
def _lay_out(state: YardState, settings: Table) -> None:
    """Place the stations in a line, each at the foot of a column of bays."""
    state.yard.stations, state.yard.locations = settings.stations, settings.stations + settings.bays
    pitch = max(settings.slots, settings.stacks) * _LENGTH + _LANE
    for index in range(state.yard.locations):
        location, row = state.locations[index], index // settings.stations
        location.x, location.y = index % settings.stations * pitch, row * _ROW + (_LANE if row else 0)
        location.stacks, location.height = (settings.stacks, settings.height) if row else (settings.slots, 0)
        location.held = 0


@inlined
def _sample_initial_stacks(state: YardState, settings: Table, stream: Table) -> None:
    """Put the leaving and staying containers on random stacks, while every bay keeps room for rehandles."""
    first_stack, leaving = settings.stations * settings.slots, settings.leaving
    for index in range(first_stack, first_stack + settings.bays * settings.stacks):
        state.stacks[index].height = 0
    for index in range(settings.leaving + settings.staying):
        while True:
            sampled = integer(stream, 0, settings.bays * settings.stacks - 1)
            stack, bay = (
                state.stacks[first_stack + sampled],
                state.locations[settings.stations + sampled // settings.stacks],
            )
            if stack.height < bay.height and bay.held <= (bay.stacks - 1) * bay.height:
                break
        stack.height += 1
        bay.held += 1
        container = state.containers[index]
        container.initial_stack, container.initial_tier = first_stack + sampled, stack.height
        container.origin, container.arrival, container.destination = NONE, 0, NONE
        if integer(stream, index, settings.leaving + settings.staying - 1) < index + leaving:
            leaving -= 1
            container.destination = integer(stream, 0, settings.stations - 1)
            container.due = integer(stream, (settings.dwell[0] + 1) // 2, settings.dwell[1])


@kernel
def _sample_arrivals(state: YardState, settings: Table, stream: Table) -> None:
    """Sample the arriving containers. One that would overfill the bays is postponed until another is due."""
    stacked = settings.leaving + settings.staying
    room = settings.bays * ((settings.stacks - 1) * settings.height + 1) - settings.staying
    dues = [state.containers[index].due for index in range(stacked) if state.containers[index].destination != NONE]
    heapq.heapify(dues)
    clock = 0.0
    for index in range(stacked, stacked + settings.containers):
        clock -= settings.arrival_gap * math.log(1.0 - uniform(stream))
        if len(dues) == room:
            clock = max(clock, heapq.heappop(dues) + 1.0)
        container = state.containers[index]
        container.initial_stack, container.initial_tier = NONE, 0
        container.origin = integer(stream, 0, settings.stations - 1)
        container.destination = integer(stream, 0, settings.stations - 1)
        container.arrival = int(clock)
        container.due = container.arrival + round(_sample_dwell(stream, settings))
        heapq.heappush(dues, container.due)


@inlined
def _sample_dwell(stream: Table, settings: Table) -> float:
    """Sample a dwell time in seconds, by inverting the triangular distribution function."""
    least, likeliest, most = settings.dwell[0], settings.dwell[1], settings.dwell[2]
    area = uniform(stream) * (most - least)
    if area < likeliest - least:
        return least + math.sqrt(area * (likeliest - least))
    return most - math.sqrt((most - least - area) * (most - likeliest))
