"""Simulates a station's slots. Carriers visit a station in order of time, so its past never changes."""

from terminal_gym.compiler.jit import inlined
from terminal_gym.model.problem import Table
from terminal_gym.problems.yard_storage.motions import distance_to_end, drive_time, hoist_time
from terminal_gym.problems.yard_storage.state import NEVER, NONE, YardState


@inlined
def await_arrival(state: YardState, container: Table) -> None:
    """Let arrivals appear at the container's origin until the container itself has a slot."""
    while container.stack == NONE:
        _admit_next(state, state.locations[container.origin], NEVER)


@inlined
def take(state: YardState, container: Table, moment: int) -> None:
    """Free the slot of an arrived container, which a carrier picks up at `moment`."""
    station = state.locations[container.origin]
    _admit(state, station, moment)
    state.stacks[container.stack].free_from = station.simulated_until = moment
    station.held -= 1
    update_free_slots(state, station)


@inlined
def receive(state: YardState, container: Table, bay: Table, earliest_entry: int) -> tuple[int, int]:
    """Give a departing container the first free slot on the carrier's way in, or else wait for a slot.

    Returns:
        The slot, and the time at which the carrier enters the station.
    """
    yard, station = state.yard, state.locations[container.destination]
    backwards = distance_to_end(yard, station, station.stacks, bay) == 0
    opening = 0
    while True:
        for step in range(station.stacks):
            number = station.stacks - step if backwards else step + 1
            inward = drive_time(yard, distance_to_end(yard, station, number, bay)) + hoist_time(yard, 0)
            moment = max(earliest_entry + inward, opening)
            _admit(state, station, moment)
            slot = station.first_stack + number - 1
            if state.stacks[slot].free_from <= moment:
                state.stacks[slot].free_from, station.simulated_until = max(moment, container.due), moment
                update_free_slots(state, station)
                return slot, moment - inward
        opening = max(moment, _first_opening(state, station))


@inlined
def update_free_slots(state: YardState, station: Table) -> None:
    """Recompute the station's `opens_at` and `free_slots`."""
    station.opens_at, station.free_slots = _first_opening(state, station), 0
    for slot in range(station.first_stack, station.first_stack + station.stacks):
        station.free_slots += state.stacks[slot].free_from <= station.simulated_until


@inlined
def _first_opening(state: YardState, station: Table) -> int:
    opening = NEVER
    for slot in range(station.first_stack, station.first_stack + station.stacks):
        opening = min(opening, state.stacks[slot].free_from)
    return opening


@inlined
def _admit(state: YardState, station: Table, until: int) -> None:
    while _admit_next(state, station, until):
        pass


@inlined
def _admit_next(state: YardState, station: Table, until: int) -> bool:
    """Put the next arrival in the lowest free slot if it can appear by `until`. Return whether it did."""
    if station.next_arrival == NONE or station.held == station.capacity:
        return False
    container = state.containers[station.next_arrival]
    if container.arrival > until:
        return False
    moment = max(container.arrival, station.simulated_until, _first_opening(state, station))
    if moment > until:
        return False
    slot = station.first_stack
    while state.stacks[slot].free_from > moment:
        slot += 1
    state.stacks[slot].free_from = NEVER
    container.stack, container.appeared_at = slot, moment
    station.simulated_until, station.next_arrival = moment, container.next_arrival
    station.held += 1
    return True
