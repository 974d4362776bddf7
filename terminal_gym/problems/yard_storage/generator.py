"""Draws yards with the paper's distributions, on a layout and at rates of this project's own."""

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

# Millimetres: a 20-foot container, the lane between two columns of bays, and from one row to the next.
_LENGTH, _HEIGHT, _LANE, _ROW = 6_100, 2_600, 20_000, 12_000
_WIDEST = 100_000_000
# With these, no drawn time passes the limit on times.
_LONGEST_GAP, _LONGEST_DWELL = 10**4, 10**8

Containers = Annotated[int, whole(0, MAX_JOBS)]
Locations = Annotated[int, whole(1, MAX_BAYS)]


class Settings(Model):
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
        stacked, places = self.leaving + self.staying, self.bays * ((self.stacks - 1) * self.height + 1)
        if not 0 < self.containers + self.leaving <= MAX_JOBS - self.staying:
            raise InputError(f"there must be a container that leaves, and at most {MAX_JOBS:,} containers in all")
        if stacked + (self.containers > 0) > places:
            raise InputError(f"{stacked} containers start stacked, but the bays have room to work with {places}")
        if self.containers and (self.slots < 2 or self.minimise == "rehandles"):
            raise InputError("containers: they can arrive only at stations of 2 or more slots, and to minimise cost")
        if self.dwell[2] * self.containers > 4 * _LONGEST_DWELL * (places - stacked + 1):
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
    yard = state.yard
    yard.containers, yard.carriers = settings.containers + settings.leaving + settings.staying, settings.carriers
    yard.length, yard.height = _LENGTH, _HEIGHT
    yard.travel_speed, yard.hoist_speed = round(1000 * settings.travel_speed), round(1000 * settings.hoist_speed)
    yard.in_order, yard.lateness_weight = settings.minimise == 1, settings.lateness_weight
    _lay_out(state, settings)
    _stack(state, settings, stream)
    _draw_arrivals(state, settings, stream)
    prepare(state)


@inlined
def _lay_out(state: YardState, settings: Table) -> None:
    """The stations stand in a line, each at the foot of a column of bays."""
    state.yard.stations, state.yard.locations = settings.stations, settings.stations + settings.bays
    pitch = max(settings.slots, settings.stacks) * _LENGTH + _LANE
    for index in range(state.yard.locations):
        location, row = state.locations[index], index // settings.stations
        location.x, location.y = index % settings.stations * pitch, row * _ROW + (_LANE if row else 0)
        location.stacks, location.height = (settings.stacks, settings.height) if row else (settings.slots, 0)
        location.held = 0


@inlined
def _stack(state: YardState, settings: Table, stream: Table) -> None:
    """Those that leave and those that stay, mixed at random, in bays that all keep room for digging."""
    first_stack, leaving = settings.stations * settings.slots, settings.leaving
    for index in range(first_stack, first_stack + settings.bays * settings.stacks):
        state.stacks[index].height = 0
    for index in range(settings.leaving + settings.staying):
        while True:
            drawn = integer(stream, 0, settings.bays * settings.stacks - 1)
            stack, bay = (
                state.stacks[first_stack + drawn],
                state.locations[settings.stations + drawn // settings.stacks],
            )
            if stack.height < bay.height and bay.held <= (bay.stacks - 1) * bay.height:
                break
        stack.height += 1
        bay.held += 1
        container = state.containers[index]
        container.first_stack, container.first_level = first_stack + drawn, stack.height
        container.origin, container.arrival, container.destination = NONE, 0, NONE
        if integer(stream, index, settings.leaving + settings.staying - 1) < index + leaving:
            leaving -= 1
            container.destination = integer(stream, 0, settings.stations - 1)
            container.due = integer(stream, (settings.dwell[0] + 1) // 2, settings.dwell[1])


@kernel
def _draw_arrivals(state: YardState, settings: Table, stream: Table) -> None:
    """An arrival that would overfill the bays is put off until a container has left."""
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
        container.first_stack, container.first_level = NONE, 0
        container.origin = integer(stream, 0, settings.stations - 1)
        container.destination = integer(stream, 0, settings.stations - 1)
        container.arrival = int(clock)
        container.due = container.arrival + round(_triangular(stream, settings))
        heapq.heappush(dues, container.due)


@inlined
def _triangular(stream: Table, settings: Table) -> float:
    least, likeliest, most = settings.dwell[0], settings.dwell[1], settings.dwell[2]
    area = uniform(stream) * (most - least)
    if area < likeliest - least:
        return least + math.sqrt(area * (likeliest - least))
    return most - math.sqrt((most - least - area) * (most - likeliest))
