"""Finds the rows of a work list that a checker's message is about.

A checker sees only a `Result`, and knows nothing of sheets. But its message names what is at fault, so the names are
looked up here. This serves any problem's checker, with no further code in it.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

from terminal_gym.errors import quote
from terminal_gym.formats.work_lists.tables import Place
from terminal_gym.model.result import Operation

Rows = Sequence[tuple[Operation, Place]]

_MOST_PLACES = 4
_QUOTED = r'"(?:[^"\\]|\\.){0,58}?(?:"|\\?…(?![^"\s]*"))'  # what `quote` returns for text, which it may cut short
_NAMED = re.compile(rf"({_QUOTED})(?: on ({_QUOTED}) \((-?\d+) to (-?\d+)\))?|(\w+)\[(\d+)\]")


def places_in(message: str, rows: Rows, tables: Mapping[str, Sequence[Place]]) -> str:
    """Return the places of what the message names, as a prefix for it. The prefix is empty if it names nothing."""
    places: list[Place] = []
    names: list[str] = []
    for job, machine, start, end, table, index in _NAMED.findall(message):
        if table:
            places += tables.get(table, ())[int(index) : int(index) + 1]
        elif machine:
            places += _mentioned(rows, job, machine, int(start), int(end))
        else:
            names.append(job)
    found = list(dict.fromkeys(places or _of_jobs(rows, names, set(re.split(r"[\s,;:()]+", message)))))
    if not found:
        return ""
    more = f" and {len(found) - _MOST_PLACES:,} more" * (len(found) > _MOST_PLACES)
    sheets = groupby(found[:_MOST_PLACES], key=lambda place: place.sheet)
    return " and ".join(_on_one_sheet(*own) for _, own in sheets) + more + ": "


def _on_one_sheet(first: Place, *others: Place) -> str:
    return " and ".join([str(first), *(f"row {place.row}" for place in others)])


def _mentioned(rows: Rows, job: str, machine: str, start: int, end: int) -> list[Place]:
    """Return the row of an operation from `mention`, or the first and last row of a span that a checker has made up."""
    ends = [(one, place) for one, place in rows if one.start == start or one.end == end]
    own = [(one, place) for one, place in ends if quote(one.resource) == machine]
    exact = [place for one, place in own if (quote(one.job), one.start, one.end) == (job, start, end)]
    return exact or [place for _, place in own]


def _of_jobs(rows: Rows, quoted: list[str], words: set[str]) -> Iterator[Place]:
    """Yield the rows of the jobs that are named, at the stages and on the machines that are named too, if any are."""
    stages = {stage for stage in {one.stage for one, _ in rows} if stage in words or quote(stage) in quoted}
    machines = {name for name in {one.resource for one, _ in rows} if quote(name) in quoted[1:]}
    # A crane may have a job's id. Among bare words, a number is more likely a time than an id.
    wanted = {*quoted[:1], *set(quoted) - set(map(quote, machines))}
    jobs = {
        job
        for job in {one.job for one, _ in rows}
        if (quote(job) in wanted if quoted else job in words and not job.isdigit())
    }
    at_stage = [(one, place) for one, place in rows if one.job in jobs and (one.stage in stages or not stages)]
    on_machine = [(one, place) for one, place in at_stage if one.resource in machines]
    yield from (place for _, place in on_machine or at_stage)
