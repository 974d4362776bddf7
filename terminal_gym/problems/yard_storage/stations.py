"""A station's slots. Carriers visit it in order of time, so its history only ever grows at the end."""

from terminal_gym.compiler.jit import inlined
from terminal_gym.model.problem import Table
from terminal_gym.problems.yard_storage.motions import along, drive_time, hoist_time
from terminal_gym.problems.yard_storage.state import NEVER, NONE, YardState


@inlined
def await_arrival(state: YardState, container: Table) -> None:
    while container.stack == NONE:
        _admit_next(state, state.locations[container.origin], NEVER)


@inlined
def take(state: YardState, container: Table, moment: int) -> None:
    station = state.locations[container.origin]
    _admit(state, station, moment)
    state.stacks[container.stack].free_from = station.settled = moment
    station.held -= 1
    survey(state, station)


@inlined
def receive(state: YardState, container: Table, bay: Table, earliest_entry: int) -> tuple[int, int]:
    """Give a delivery the first free slot on its way in, or else wait for one. Returns the slot and the entry."""
    yard, station = state.yard, state.locations[container.destination]
    backwards = along(yard, station, station.stacks, bay) == 0
    opening = 0
    while True:
        for step in range(station.stacks):
            number = station.stacks - step if backwards else step + 1
            inward = drive_time(yard, along(yard, station, number, bay)) + hoist_time(yard, 0)
            moment = max(earliest_entry + inward, opening)
            _admit(state, station, moment)
            slot = station.first_stack + number - 1
            if state.stacks[slot].free_from <= moment:
                state.stacks[slot].free_from, station.settled = max(moment, container.due), moment
                survey(state, station)
                return slot, moment - inward
        opening = max(moment, _first_opening(state, station))


@inlined
def survey(state: YardState, station: Table) -> None:
    station.opens_at, station.free_slots = _first_opening(state, station), 0
    for slot in range(station.first_stack, station.first_stack + station.stacks):
        station.free_slots += state.stacks[slot].free_from <= station.settled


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
    if station.next_in == NONE or station.held == station.capacity:
        return False
    container = state.containers[station.next_in]
    if container.arrival > until:
        return False
    moment = max(container.arrival, station.settled, _first_opening(state, station))
    if moment > until:
        return False
    slot = station.first_stack
    while state.stacks[slot].free_from > moment:
        slot += 1
    state.stacks[slot].free_from = NEVER
    container.stack, container.appeared_at = slot, moment
    station.settled, station.next_in = moment, container.next_in
    station.held += 1
    return True
