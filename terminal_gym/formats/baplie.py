"""Reads a BAPLIE message: the ship, and each container's cell and ports."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from terminal_gym.base.limits import MAX_STOWED
from terminal_gym.base.warned import warn
from terminal_gym.errors import InputError, quote
from terminal_gym.formats.edifact import Segment, segments
from terminal_gym.model.stowage import Cell

# Each version, by its SMDG code and by the EDIFACT directory that it builds on.
_VERSIONS = {"SMDG15": 1, "911": 1, "SMDG2": 2, "95B": 2, "SMDG31": 3, "13B": 3}
# The qualifiers of LOC for the ports of loading and discharge. Senders mix them up, so either serves in any version.
_OLD_PORTS, _NEW_PORTS = ("6", "12"), ("9", "11")
_CELL, _CONTAINER = "147", "CN"
_TAG = re.compile(r"[A-Z]{3}")
_BAY_ROW_TIER = re.compile(r"(\d{2,3})(\d\d)(\d\d)", re.ASCII)
# Segments with free text, in which senders forget to release an apostrophe.
_FREE_TEXT = ("FTX", "TDT", "ATT", "CTA")


class Ship(NamedTuple):
    """A ship's call sign or IMO number, and its name. Either may be empty."""

    code: str = ""
    name: str = ""
    segment: int = 0

    def __str__(self) -> str:
        return quote(" ".join(filter(None, (self.name, self.code))))

    def differs_from(self, other: "Ship") -> bool:
        """Whether the two are known to be different ships. A call sign cannot be compared with an IMO number."""
        if self.code and other.code and self.code.isdigit() == other.code.isdigit():
            return self.code != other.code
        ours, theirs = (re.sub(r"^M/?[VS]\b|\W", "", ship.name.upper()) for ship in (self, other))
        return bool(ours and theirs) and ours != theirs


class Stowed(NamedTuple):
    """Something on board. `segment` is the number of the segment that gives its `place`. What is unknown is ""."""

    number: str
    place: str
    loaded_at: str
    bound_for: str
    segment: int

    @property
    def cell(self) -> Cell | None:
        """The place as bay, row and tier, or None if it is no such place."""
        found = _BAY_ROW_TIER.fullmatch(self.place)
        return Cell(*map(int, found.groups())) if found and int(found[1]) else None


@dataclass
class BayPlan:
    """A ship's stow at one moment. `other_cargo` is what is no container, such as breakbulk."""

    ship: Ship = field(default_factory=Ship)
    containers: list[Stowed] = field(default_factory=list)
    other_cargo: list[Stowed] = field(default_factory=list)


def port_code(text: str) -> str:
    return "".join(text.split()).upper()


def read_baplie(data: bytes) -> BayPlan:
    """Read a bay plan of version 1.5, 2.x or 3.1. A large one may be split into several messages."""
    plan, stream = BayPlan(), segments(data)
    messages, last = 0, 0
    filled: set[str] = set()
    for segment in stream:
        last = segment.number
        if segment.tag == "UNH":
            before, messages = len(plan.containers), messages + 1
            _read_message(segment, stream, plan)
            places = {container.place for container in plan.containers[before:]}
            if not filled.isdisjoint(places):
                raise InputError(f"segment {last}: a second bay plan begins here; give each plan a file of its own")
            filled |= places
        elif segment.tag in ("LOC", "EQD"):
            raise InputError(f"segment {last}: {segment.tag} stands outside a message, which runs from UNH to UNT")
    if not messages:
        raise InputError(f"segment {last + 1}: the file is cut short; it ends before a message begins with UNH")
    return plan


def _version(header: Segment) -> int:
    kind, directory, code = (header.value(1, part).upper() for part in (0, 2, 4))
    if kind != "BAPLIE":
        raise InputError(f"segment {header.number}: this EDIFACT message is a {quote(kind)}, not a BAPLIE bay plan")
    name = code if code.startswith("SMDG") else directory
    for known, version in _VERSIONS.items():
        if name.startswith(known):
            return version
    raise InputError(f"segment {header.number}: BAPLIE version {quote(name)} cannot be read; use 1.5, 2.x or 3.1")


def _read_message(header: Segment, stream: Iterator[Segment], plan: BayPlan) -> None:
    """Add the message's ship and cargo to the plan, and leave `stream` just after UNT."""
    version, latest = _version(header), header
    cell: list[Segment] = []
    for segment in stream:
        tag = segment.tag
        if not _TAG.fullmatch(tag):
            if latest.tag in _FREE_TEXT:
                continue
            raise InputError(f"segment {segment.number}: damaged; {quote(tag)} is not the tag of a segment")
        latest = segment
        if tag == "UNT" or (tag == "LOC" and segment.value(0) == _CELL):
            _add_cell(cell, version, plan)
            cell = [segment]
            if tag == "UNT":
                return _check_count(header, segment)
        elif cell and (tag == "EQD" or (tag == "LOC" and segment.value(0) in _OLD_PORTS + _NEW_PORTS)):
            cell.append(segment)
        elif tag == "EQD":
            raise InputError(f"segment {segment.number}: EQD comes before any cell, which opens with LOC+{_CELL}")
        elif tag == "TDT" and not cell and segment.value(0) == "20":
            _set_ship(segment, version, plan)
        elif tag in ("UNH", "UNZ"):
            raise InputError(f"segment {segment.number}: the message is cut short; {tag} comes before its UNT")
    raise InputError(f"segment {latest.number + 1}: the file is cut short; it ends before UNT")


def _set_ship(transport: Segment, version: int, plan: BayPlan) -> None:
    # Version 1.5 names the ship in the fourth element, unless its sender uses the eighth, as later versions do.
    element = 3 if version == 1 and not (transport.value(7) or transport.value(7, 3)) else 7
    ship = Ship(transport.value(element).upper(), transport.value(element, 3), transport.number)
    if ship.differs_from(plan.ship):
        raise InputError(f"segment {ship.segment}: the file holds plans of different ships, {plan.ship} and {ship}")
    plan.ship = ship


def _add_cell(cell: list[Segment], version: int, plan: BayPlan) -> None:
    """Add the cargo of one cell, from its LOC+147 and the segments of its ports and equipment."""
    if not cell:
        return
    opening, *others = cell
    # Up to version 2.x, a container's ports come before its EQD. In 3.1 they follow it.
    ports_follow = bool(others) and others[0].tag == "EQD"
    ports: dict[str, str] = {}
    equipment: list[tuple[Segment | None, dict[str, str]]] = []
    for segment in others:
        if segment.tag == "LOC":
            ports[segment.value(0)] = port_code(segment.value(1))
        elif ports_follow:
            equipment.append((segment, ports := {}))
        else:
            equipment.append((segment, dict(ports)))
    own, other = (_OLD_PORTS, _NEW_PORTS) if version == 1 else (_NEW_PORTS, _OLD_PORTS)
    for item, its_ports in equipment or [(None, ports)] * bool(ports):
        loaded_at, bound_for = (its_ports.get(own[end]) or its_ports.get(other[end], "") for end in (0, 1))
        cargo = plan.containers if item and item.value(0) in (_CONTAINER, "") else plan.other_cargo
        cargo.append(Stowed(_number(item), opening.value(1), loaded_at, bound_for, opening.number))
    if len(plan.containers) + len(plan.other_cargo) > MAX_STOWED:
        raise InputError(f"segment {opening.number}: the containers pass the limit of {MAX_STOWED:,} in a bay plan")


def _number(equipment: Segment | None) -> str:
    """Return a container's number without the spaces that some senders put into it."""
    number = equipment.value(1) if equipment else ""
    return joined if (joined := number.replace(" ", "")).isalnum() else number


def _check_count(header: Segment, trailer: Segment) -> None:
    """Warn if much of the message is missing. Senders' counts are often a little off."""
    stated, found = trailer.value(0), trailer.number - header.number + 1
    if stated.isascii() and stated.isdigit() and len(stated) < 12 and int(stated) > 1.02 * found + 20:
        warn(f"segment {trailer.number}: UNT counts {int(stated):,} segments, but the message has only {found:,}")
