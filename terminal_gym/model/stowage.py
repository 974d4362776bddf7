"""Where containers stand on a ship, and the moves that a call at one port needs."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

# Hold tiers run from 02 to about 22, and deck tiers begin at 70, 80 or 82.
_LOWEST_DECK_TIER = 70


class Cell(NamedTuple):
    """A place for a container, in the ship's own numbers."""

    bay: int
    row: int
    tier: int

    def __str__(self) -> str:
        return f"{self.bay:03}{self.row:02}{self.tier:02}"

    @property
    def level(self) -> Literal["deck", "hold"]:
        return "deck" if self.tier >= _LOWEST_DECK_TIER else "hold"


class Move(NamedTuple):
    """One lift of a quay crane. `container` is the container's number, or "" if the plan gives none."""

    container: str
    cell: Cell
    direction: Literal["discharge", "load"]


class PortCall(NamedTuple):
    """A ship's moves at one port.

    Attributes:
        moves: All lifts, including the two of each restow.
        ship_bays: Every bay that has a container, whether it is moved or not.
        restows: The discharge and the load of each container that only changes its cell.
    """

    moves: Sequence[Move]
    ship_bays: frozenset[int]
    restows: Sequence[tuple[Move, Move]] = ()
