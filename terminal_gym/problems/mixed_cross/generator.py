"""Samples ships like the paper's four, with the values of its Table 1, on a quay with a row of blocks of each kind."""

from typing import Annotated, Self

from pydantic import model_validator

from terminal_gym.base.limits import MAX_BAYS, MAX_JOBS, MAX_MACHINES, MAX_TIME
from terminal_gym.base.schema import Model, rising, whole
from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.engine.streams import integer
from terminal_gym.errors import InputError
from terminal_gym.model.problem import Table
from terminal_gym.problems.mixed_cross import equipment, fallback
from terminal_gym.problems.mixed_cross.instance import HOUR, MAX_BERTHS, MAX_BLOCKS, MAX_CRANES, Mode
from terminal_gym.problems.mixed_cross.state import NONE, PortState, Sizes, sizes_for

_MAX_SPACING = 5000  # metres

Depths = Annotated[tuple[int, int], rising(1, _MAX_SPACING)]


class Settings(Model):
    """The settings of the mixed-cross generator. A pair is the range of a uniform distribution, with both ends.

    Attributes:
        ships: The number of ships.
        berths: The number of berths, at least `ships`.
        blocks: The number of blocks of each kind. They are spread along the whole quay.
        containers: A ship's inbound containers and, sampled separately, its outbound containers.
        bays: A ship's number of bays.
        max_cranes: The most quay cranes that a ship can take.
        deadline: A ship's deadline, in seconds. A deadline that no equipment could meet is moved later.
        berth_length: The metres from one berth to the next.
        inbound_depth: The metres from the quay to an inbound block.
        outbound_depth: The metres from the quay to an outbound block.
        fleet_percent: The size of the fleet, as a percentage of the trailers that the fallback completion needs with
            one-way loops and the most quay cranes. The fleet is enlarged if an episode could not otherwise begin.
        mode: "mixed_cross" or "separate". It changes nothing else in the instance.
    """

    ships: Annotated[int, whole(1, MAX_BERTHS)]
    berths: Annotated[int, whole(1, MAX_BERTHS)]
    # Yard cranes work at half the quay's rate, so two blocks of each kind keep up with one quay crane.
    blocks: Annotated[int, whole(2, MAX_BLOCKS)]
    containers: Annotated[tuple[int, int], rising(1, MAX_JOBS)] = (300, 700)
    bays: Annotated[tuple[int, int], rising(1, MAX_BAYS)] = (6, 10)
    max_cranes: Annotated[tuple[int, int], rising(1, MAX_CRANES)] = (3, 4)
    deadline: Annotated[tuple[int, int], rising(1, MAX_TIME)] = (12 * HOUR, 12 * HOUR)
    berth_length: Annotated[int, whole(1, _MAX_SPACING)] = 300
    inbound_depth: Depths = (450, 750)
    outbound_depth: Depths = (150, 400)
    fleet_percent: Annotated[tuple[int, int], rising(0, 1000)] = (90, 110)
    mode: Mode = "mixed_cross"

    @model_validator(mode="after")
    def _enough_berths(self) -> Self:
        if self.ships > self.berths:
            raise InputError(f"{self.ships} ships need as many berths, not {self.berths}")
        return self


def sizes(settings: Settings) -> Sizes:
    return sizes_for(settings.ships, settings.berths, settings.blocks, MAX_MACHINES)


@kernel
def draw(state: PortState, settings: Table, stream: Table) -> None:
    """Sample an instance into the state. The mode changes nothing else, and an episode can begin in either mode."""
    terminal = state.terminal
    terminal.ships, terminal.berths = settings.ships, settings.berths
    terminal.inbound_blocks = terminal.outbound_blocks = settings.blocks
    terminal.trailer_speed, terminal.quay_rate, terminal.yard_rate, terminal.berthing_time = 18, 40, 20, 2 * HOUR
    terminal.berth_cost, terminal.quay_crane_cost, terminal.yard_crane_cost = 1600, 882, 169
    terminal.trailer_cost, terminal.idle_trailer_cost = 52, 30
    for ship in range(settings.ships):
        call = state.calls[ship]
        for side in range(2):
            state.cargo[ship, side].containers = _sample_between(stream, settings.containers)
        call.bays = _sample_between(stream, settings.bays)
        call.max_cranes = _sample_between(stream, settings.max_cranes)
        call.deadline = _sample_between(stream, settings.deadline)
    _sample_layout(state, settings, stream)
    equipment.precompute(state)
    for ship in range(settings.ships):
        call = state.calls[ship]
        if call.fewest_cranes > call.most_cranes:
            equipment.set_cranes(state, ship, call.most_cranes)
            call.deadline, call.fewest_cranes = int(equipment.stay(state, ship)) + 2, call.most_cranes
    least = max(_trailers_needed(state, False, False), _trailers_needed(state, True, False))
    if least > MAX_MACHINES:
        raise InputError("these settings generate ships that need more trailers than the limit of 1,000")
    wanted = _trailers_needed(state, True, True) * _sample_between(stream, settings.fleet_percent) // 100
    terminal.fleet, terminal.separate = min(max(least, wanted), MAX_MACHINES), settings.mode == 1


@inlined
def _sample_between(stream: Table, ends: Table) -> int:
    return integer(stream, ends[0], ends[1])


@inlined
def _sample_layout(state: PortState, settings: Table, stream: Table) -> None:
    points, places = state.coordinates, settings.berths + 2 * settings.blocks
    pitch = settings.berths * settings.berth_length / settings.blocks
    for berth in range(settings.berths):
        points[berth, 0], points[berth, 1] = berth * settings.berth_length + settings.berth_length // 2, 0
    for block in range(2 * settings.blocks):
        place, column = settings.berths + block, block % settings.blocks
        points[place, 0] = integer(stream, int((column + 0.25) * pitch), int((column + 0.75) * pitch))
        depth = settings.inbound_depth if block < settings.blocks else settings.outbound_depth
        points[place, 1] = _sample_between(stream, depth)
    for origin in range(places):
        x, y = points[origin, 0], points[origin, 1]
        for destination in range(places):
            state.distances[origin, destination] = abs(x - points[destination, 0]) + abs(y - points[destination, 1])


@inlined
def _trailers_needed(state: PortState, separate: bool, most_cranes: bool) -> int:
    """Return the trailers that the fallback completion needs with the ships at the berths in order."""
    state.terminal.separate, trailers = separate, 0
    for ship in range(state.terminal.ships):
        call = state.calls[ship]
        equipment.equip(state, ship, ship, call.most_cranes if most_cranes else call.fewest_cranes)
        trailers += fallback.evaluate(state, ship, NONE, NONE, 0)[0]
    return trailers
