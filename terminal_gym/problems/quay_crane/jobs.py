"""Completes a quay-crane instance from a plain list of tasks, such as a spreadsheet."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import Field

from terminal_gym.base.limits import MAX_MACHINES, MAX_TIME
from terminal_gym.base.schema import HandlingTime, Id, Model, whole_number
from terminal_gym.base.warned import warn
from terminal_gym.errors import InputError, located
from terminal_gym.model.problem import JobList
from terminal_gym.problems.quay_crane.instance import Bay, Moves
from terminal_gym.problems.quay_crane.ship_bays import ShipBays, label, look_like_ship_bays

Job = dict[str, Any]
# At most one move a second, so that no task is rounded to nothing.
MovesPerHour = Annotated[float, Field(gt=0, le=3600, strict=True)]
_SHIP_BAY_FIELDS = ("bay", "start_bay", "end_bay", "bays")


class _Row(Model):
    """The columns of a list of tasks, besides a duration or a number of moves."""

    id: Id
    bay: Bay
    sequence: float | None = None


class _TimedRow(_Row):
    duration: HandlingTime


class _CountedRow(_Row):
    moves: Moves


class BayOptions(Model):
    """The options of every list whose jobs lie in bays."""

    bay_numbers: Literal["positions", "ship"] | None = None


class _Options(BayOptions):
    moves_per_hour: MovesPerHour | None = None


def seconds_for(moves: int, moves_per_hour: float) -> int:
    """Return the time for some moves, to the nearest second. A half is rounded up."""
    seconds = math.floor(3600 * moves / Fraction(str(moves_per_hour)) + Fraction(1, 2))
    if seconds > MAX_TIME:
        raise InputError(f"at {moves_per_hour:g} moves an hour, the time passes the limit of {MAX_TIME:,} s")
    return seconds


def to_positions(fields: dict[str, Any], jobs: Sequence[Job]) -> None:
    """With `bay_numbers="ship"`, make each job's `bay` a position on the rail, and keep its own as `ship_bay`."""
    bays = {job["bay"] for job in jobs}
    if fields.get("bay_numbers") == "ship":
        ship = ShipBays(bays)
        for job in jobs:
            job["ship_bay"], job["bay"] = job["bay"], ship.position(job["bay"])
        options_to_positions(fields, ship)
    elif "bay_numbers" not in fields and look_like_ship_bays(bays):
        warn(
            "the bays look like a ship's own odd and even numbers, but each is taken as a position of a crane; "
            'give bay_numbers="ship" (--bay-numbers ship) to join them, or "positions" to keep them'
        )


def options_to_positions(fields: dict[str, Any], ship: ShipBays) -> None:
    """Turn the ship's bay numbers in the options `cranes` and `bays` into positions. Leave faults to the validation."""

    def converted(name: str, value: Any, depth: int) -> Any:
        if isinstance(value, Model):
            value = value.to_dict()
        if isinstance(value, Mapping) and depth:
            return {key: converted(key, item, depth - 1) for key, item in value.items()}
        if isinstance(value, list | tuple) and depth:
            return [converted("", item, depth - 1) for item in value]
        if name not in _SHIP_BAY_FIELDS:
            return value
        try:
            return ship.position(whole_number(value, -MAX_TIME, MAX_TIME))
        except InputError:
            return value

    # The deepest bay is that of a window, in a list, of a crane, in a list.
    fields.update({name: converted(name, fields[name], depth=4) for name in ("cranes", "bays") if name in fields})


def in_sequence(table: str, jobs: Sequence[Job]) -> list[Job]:
    """Take the column `sequence` out of the jobs, and return them with each bay's jobs in that order."""
    by_bay: defaultdict[int, list[int]] = defaultdict(list)
    for position, job in enumerate(jobs):
        by_bay[job["bay"]].append(position)
    ordered = list(jobs)
    for positions in by_bay.values():
        numbers = {position: jobs[position].pop("sequence", None) for position in positions}
        blank = [position for position, number in numbers.items() if number is None]
        if blank and len(blank) < len(positions):
            raise InputError(f"{table}[{blank[0]}].sequence: the cell is empty, but other rows of this bay have one")
        for place, position in zip(positions, blank or sorted(positions, key=numbers.__getitem__), strict=True):
            ordered[place] = jobs[position]
    return ordered


def crane_count(fields: Mapping[str, Any], source: str) -> int | None:
    """Return the option `cranes` if it is a number, and None if it lists the cranes."""
    if "cranes" not in fields:
        raise InputError(f"give --cranes, the number of quay cranes, with this {source}")
    with located("cranes"):
        return None if isinstance(fields["cranes"], list | tuple) else whole_number(fields["cranes"], 1, MAX_MACHINES)


def cranes_at(bays: Sequence[int]) -> list[dict[str, Any]]:
    return [{"id": f"QC{number}", "bay": bay, "ready": 0} for number, bay in enumerate(bays, start=1)]


def chained(tasks: Sequence[Job]) -> list[tuple[str, str]]:
    """Return the precedences by which each bay's tasks are worked in the order given."""
    by_bay = sorted(tasks, key=lambda task: task["bay"])
    return [(first["id"], second["id"]) for first, second in pairwise(by_bay) if first["bay"] == second["bay"]]


def with_defaults(fields: dict[str, Any], **defaults: float) -> Iterator[str]:
    """Give `fields` the defaults that it lacks, and yield a note for the user on each."""
    for name, value in defaults.items():
        if name not in fields:
            fields[name] = value
            yield f"{name} {value}"


def complete_quay(fields: dict[str, Any], ordered: Sequence[Job], has_sequence: bool) -> Iterator[str]:
    """Fill in the quay-side fields that `fields` lacks, and yield a note for the user on each default.

    `ordered` holds the tasks, with those of each bay in the order of work.
    """
    place = "position" if fields.get("bay_numbers") == "ship" else "bay"
    if count := crane_count(fields, "list"):
        fields["cranes"] = cranes_at(range(1, 2 * count, 2))
        bays = ", ".join(str(crane["bay"]) for crane in fields["cranes"][:4]) + "…" * (count > 4)
        yield f"cranes start at {place}{'s' * (count > 1)} {bays}"
    if "precedences" not in fields:
        fields["precedences"] = chained(ordered)
        yield f"one {place}'s rows are worked in the order {'of the column sequence' if has_sequence else 'listed'}"
    elif has_sequence:
        yield "the precedences order the tasks, and the column sequence does not"
    yield from with_defaults(fields, bays=max(task["bay"] for task in ordered), travel_time=1, safety_margin=1)


def _complete(fields: dict[str, Any]) -> Iterator[str]:
    tasks = fields["tasks"]
    to_positions(fields, tasks)
    for position, task in enumerate(tasks):
        if "ship_bay" in task:
            task["ship_bay"] = label([task["ship_bay"]])
        if "moves" in task:
            with located(f"tasks[{position}].moves"):
                task["duration"] = seconds_for(task["moves"], fields["moves_per_hour"])
    has_sequence = any("sequence" in task for task in tasks)
    yield from complete_quay(fields, in_sequence("tasks", tasks), has_sequence)


JOBS = JobList(
    "tasks",
    _complete,
    _TimedRow,
    options=_Options,
    row_with={"moves_per_hour": _CountedRow},
    in_seconds_with=("moves_per_hour",),
)
