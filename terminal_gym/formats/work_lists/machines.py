"""Decides which machine a workbook's row is for, since its sheet and its column `machine` may disagree."""

import re
from collections import Counter
from collections.abc import Container, Iterator, Mapping, Sequence

from terminal_gym.base.warned import warn
from terminal_gym.errors import note, quote
from terminal_gym.formats.work_lists.layout import PLANNED_ON
from terminal_gym.formats.work_lists.saved_ids import as_saved
from terminal_gym.formats.work_lists.tables import Line

# The writer numbers a title that is taken, as a spreadsheet does when it copies a sheet.
_NUMBERED = re.compile(r" \(\d+\)$")
_NOT_IN_TITLES = re.compile(r"[\\/*?:\[\]'\x00-\x1f]")
_SHORTEST_CUT = 24


def with_machines(sheets: Mapping[str | None, Sequence[Line]], has_summary: bool) -> Iterator[tuple[Line, str]]:
    """Yield each row with its machine."""
    planned = {
        title: Counter(filter(None, (line.text(PLANNED_ON) or line.text("machine") for line in lines)))
        for title, lines in sheets.items()
    }
    owners = _owners(planned, has_summary and len(sheets) > 1)
    for title, lines in sheets.items():
        owner = owners.get(title)
        orders = {str(line.value("order")) for line in lines if line.text("machine") == owner}
        free = {str(order) for order in range(1, len(lines) + 1)} - orders
        yield from ((line, _machine(line, owner, free)) for line in lines)


def _owners(planned: Mapping[str | None, Counter[str]], each_has_one: bool) -> dict[str | None, str]:
    """Return each sheet's machine, given those that its rows were planned on. A table for all machines has none."""
    anywhere = {_as_title(machine): machine for machines in planned.values() for machine in machines}
    exact = {machine for machines in planned.values() for machine in machines}
    owners: dict[str | None, str] = {}
    for title in filter(None, planned):
        here = {_as_title(machine): machine for machine, _ in reversed(planned[title].most_common())}
        for form in map(_as_title, (_NUMBERED.sub("", title), title)):
            if machine := here.get(form) or anywhere.get(form):
                owners[title] = title if title in exact else machine
    owned = set(map(_as_title, owners.values()))
    for title in filter(None, planned if each_has_one else ()):
        # The sheet has been renamed, or else its machine had no work.
        sheetless = (machine for machine, _ in planned[title].most_common() if _as_title(machine) not in owned)
        owners.setdefault(title, next(sheetless, _NUMBERED.sub("", title)))
    return owners


def _as_title(name: str) -> str:
    """Return what a machine's id and its sheet's title have in common. A title is short, and lacks some signs."""
    return as_saved(_NOT_IN_TITLES.sub("_", name).strip()[:_SHORTEST_CUT])


def _machine(line: Line, owner: str | None, free_orders: Container[str]) -> str:
    """Return a row's machine. `owner` is its sheet's, and `free_orders` are the gaps in that sheet's numbering."""
    named = line.text("machine") or owner
    if named is None:
        raise line.fault("machine", "the cell is empty")
    if owner is None or named == owner:
        return named
    planned = line.text(PLANNED_ON)
    if planned is not None and as_saved(planned) == as_saved(owner):
        return named
    if as_saved(named) == as_saved(owner):
        return owner
    if planned is not None and as_saved(planned) == as_saved(named):
        note(f"{line.place}: the row has been moved from {quote(named)} to {quote(owner)}")
        return owner
    disagree = f"{quote(named)} is on the sheet of {quote(owner)}"
    if planned is not None:
        raise line.fault("machine", f"{disagree}, and was planned on {quote(planned)}; make sheet and cell agree")
    # The first release's lists do not say what was planned. A row that fills a gap has probably always been here.
    chosen = named if line.cell("order") is None or str(line.value("order")) in free_orders else owner
    warn(f"{line.place}: the machine {disagree}; the row is taken to be for {quote(chosen)}")
    return chosen
