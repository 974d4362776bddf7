"""Samples vessels as QCSPgen does (Meisel and Bierwirth, 2011), with the thesis's four patterns of time windows."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from terminal_gym.base.limits import MAX_BAYS, MAX_JOBS, MAX_MACHINES
from terminal_gym.base.schema import Model, whole
from terminal_gym.compiler.jit import kernel
from terminal_gym.engine.streams import integer, normal, shuffle, uniform
from terminal_gym.errors import InputError
from terminal_gym.model.problem import State, Table
from terminal_gym.problems.quay_crane.rail import NEVER
from terminal_gym.problems.quay_crane.state import QuayState, Sizes

# The patterns "none" and "I" to "IV". A kernel receives a setting with named options as the index of its option.
NO_WINDOWS, HALF_LEAVE, RELIEVED, HALF_PAUSE, STAND_INS = range(5)
# Keeps every time of a sampled instance within the limits of the file format.
_MAX_SETTING = 10**6


class Settings(Model):
    """The settings of the quay-crane generator.

    Attributes:
        tasks: The number of tasks.
        cranes: The number of cranes.
        bays: The number of bays.
        bay_capacity: The work that one bay can hold, in units of time.
        rate: How full the vessel is. The total work, or volume, is `rate` × `bays` × `bay_capacity`.
        spread: Whether the tasks lie uniformly along the vessel, or gather around one or two random bays.
        density: The probability that two tasks in one bay have a precedence.
        travel_time: The time that a crane needs to move by one bay.
        safety_margin: The number of bays that must stay empty between two working cranes.
        pattern: The pattern of the cranes' time windows; see docs/problems/quay-crane-windows.md.
    """

    tasks: Annotated[int, whole(1, MAX_JOBS)]
    cranes: Annotated[int, whole(1, MAX_MACHINES)]
    bays: Annotated[int, whole(1, MAX_BAYS)]
    bay_capacity: Annotated[int, whole(1, _MAX_SETTING)]
    rate: Annotated[float, Field(gt=0, le=1)] = 0.5
    spread: Literal["uniform", "one_centre", "two_centres"] = "uniform"
    density: Annotated[float, Field(ge=0, le=1)] = 1.0
    travel_time: Annotated[int, whole(0, _MAX_SETTING // 10)] = 1
    safety_margin: Annotated[int, whole(0, MAX_BAYS)] = 1
    pattern: Literal["none", "I", "II", "III", "IV"] = "none"

    @model_validator(mode="after")
    def _volume_can_be_cut(self) -> Self:
        volume = round(self.rate * self.bays * self.bay_capacity)
        least = math.ceil(volume / self.bay_capacity)
        if not least <= self.tasks <= volume:
            raise InputError(
                f"tasks: a volume of {volume} (rate × bays × bay_capacity) can be cut into "
                f"{least} to {volume} tasks, not {self.tasks}"
            )
        if self.pattern != "none" and self.cranes < 2:
            raise InputError(f"cranes: pattern {self.pattern} needs at least 2")
        return self


def sizes(settings: Settings) -> Sizes:
    """Return table sizes that hold any instance sampled with these settings."""
    chained = settings.density == 1
    pairs = settings.tasks * (settings.tasks - 1) // 2 if settings.density > 0 else 0
    return Sizes(
        rows=(min(settings.tasks, settings.bays) if chained else settings.tasks) + 1,
        tasks=settings.tasks,
        links=settings.tasks if chained else pairs,
        cranes=settings.cranes,
        windows=2 * settings.cranes,
        bays=settings.bays,
    )


@kernel
def draw(state: QuayState, settings: Table, stream: Table) -> None:
    """Sample an instance into `state`, with random numbers from `stream`."""
    vessel = state.vessel
    vessel.tasks, vessel.cranes, vessel.bays = settings.tasks, settings.cranes, settings.bays
    vessel.travel_time, vessel.margin = settings.travel_time, settings.safety_margin
    volume = round(settings.rate * settings.bays * settings.bay_capacity)
    durations = _sample_durations(volume, settings, stream)
    bays = _sample_bays(durations, settings, stream)

    # Tasks are numbered from left to right, and in a random order within a bay.
    order = np.arange(settings.tasks)
    shuffle(stream, order)
    next_in_bay = np.zeros(settings.bays + 2, np.int64)
    for bay in bays:
        next_in_bay[bay + 1] += 1
    for bay in range(1, settings.bays + 1):
        next_in_bay[bay + 1] += next_in_bay[bay]
    for piece in order:
        task = state.tasks[next_in_bay[bays[piece]]]
        task.bay, task.duration = bays[piece], durations[piece]
        next_in_bay[bays[piece]] += 1
    sample_precedences(state, settings.density, stream)
    line_up_cranes(state, settings.pattern, volume)


@kernel
def _sample_durations(volume: int, settings: Table, stream: Table) -> Table:
    """Return the tasks' durations, longest first. The volume is cut at each bay's capacity, and then at random."""
    cuts = np.empty(settings.tasks + 1, np.int64)
    count = (volume + settings.bay_capacity - 1) // settings.bay_capacity + 1
    for index in range(count):
        cuts[index] = min(index * settings.bay_capacity, volume)
    while count <= settings.tasks:
        point = integer(stream, 1, volume - 1)
        slot = 0
        for index in range(count):
            slot += cuts[index] < point
        if cuts[slot] != point:
            for index in range(count, slot, -1):
                cuts[index] = cuts[index - 1]
            cuts[slot] = point
            count += 1
    durations = np.empty(settings.tasks, np.int64)
    for index in range(settings.tasks):
        duration, slot = cuts[index + 1] - cuts[index], index
        while slot > 0 and durations[slot - 1] < duration:
            durations[slot] = durations[slot - 1]
            slot -= 1
        durations[slot] = duration
    return durations


@kernel
def _sample_bays(durations: Table, settings: Table, stream: Table) -> Table:
    """Sample a bay for each task."""
    centres = (integer(stream, 1, settings.bays), integer(stream, 1, settings.bays))
    loads = np.zeros(settings.bays + 1, np.int64)
    bays = np.empty_like(durations)
    for index, duration in enumerate(durations):
        wanted = 0 if settings.spread else integer(stream, 1, settings.bays)
        while not 1 <= wanted <= settings.bays:
            wanted = round(centres[integer(stream, 0, settings.spread - 1)] + normal(stream) * settings.bays / 4)
        bays[index] = _nearest_with_room(loads, wanted, settings.bay_capacity - duration, stream)
        loads[bays[index]] += duration
    return bays


@kernel
def _nearest_with_room(loads: Table, wanted: int, most_load: int, stream: Table) -> int:
    """Return the bay nearest to `wanted` whose load is at most `most_load`. Ties go to a random side."""
    side = 2 * integer(stream, 0, 1) - 1
    emptiest = wanted
    for distance in range(len(loads)):
        for bay in (wanted + side * distance, wanted - side * distance):
            if 1 <= bay < len(loads):
                if loads[bay] <= most_load:
                    return bay
                if loads[bay] < loads[emptiest]:
                    emptiest = bay
    return emptiest  # the vessel is so full that no bay has room


@kernel
def sample_precedences(state: State, density: float, stream: Table) -> None:
    """Give each pair of tasks in one bay a precedence with probability `density`. Tasks must be sorted by bay."""
    tasks, count = state.tasks, 0
    for first in range(state.vessel.tasks):
        tasks[first].first_link = count
        for second in range(first + 1, state.vessel.tasks):
            # At full density, a chain of precedences implies all the other pairs.
            if tasks[second].bay != tasks[first].bay or density == 0 or (density == 1 and second > first + 1):
                break
            if uniform(stream) < density:
                state.links[count].task, state.links[count].follows = second, True
                count += 1
        tasks[first].end_link = count


@kernel
def line_up_cranes(state: State, pattern: int, volume: int) -> None:
    """Give each crane its time windows, which open and close at multiples of one period.

    The period is the shortest for which the cranes' available time in the pattern covers `volume`.
    """
    cranes, spacing = state.vessel.cranes, state.vessel.margin + 1
    leaving = 0 if pattern == NO_WINDOWS else max(1, cranes // 3) if pattern == STAND_INS else cranes // 2
    arriving = leaving if pattern in (RELIEVED, STAND_INS) else 0
    if pattern == RELIEVED:
        arriving = cranes - leaving
    periods = 3 if pattern in (HALF_PAUSE, STAND_INS) else 2
    crane_periods = cranes if pattern == RELIEVED else periods * (cranes - arriving) - (leaving - arriving)
    period = (volume + crane_periods - 1) // crane_periods

    count = 0
    for index in range(cranes):
        state.cranes[index].first_window = count
        start_bay = 1 + spacing * (index - arriving)  # late arrivals start off the vessel's left end
        if index < arriving:
            withdraw = 2 * period if pattern == STAND_INS else NEVER
            count = _add_window(state, count, period, withdraw, start_bay, start_bay)
        elif index < cranes - leaving:
            count = _add_window(state, count, 0, NEVER, start_bay, start_bay)
        else:
            parked = state.vessel.bays + spacing * (index - (cranes - leaving) + 1)
            count = _add_window(state, count, 0, period, start_bay, parked)
            if periods == 3:
                count = _add_window(state, count, 2 * period, NEVER, parked, parked)
        state.cranes[index].end_window = count


@kernel
def _add_window(state: State, count: int, ready: int, withdraw: int, start_bay: int, end_bay: int) -> int:
    """Write a window at index `count`, and return the new number of windows."""
    window = state.windows[count]
    window.ready, window.withdraw, window.start_bay, window.end_bay = ready, withdraw, start_bay, end_bay
    return count + 1
