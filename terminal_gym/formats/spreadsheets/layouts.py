"""What a worksheet has besides its values: merged cells, and hidden rows and columns."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from terminal_gym.errors import InputError
from terminal_gym.formats.spreadsheets.cells import Column, is_blank

# Numbers that say where or in which turn, and not how many. Like text and moments, they hold for each merged row.
_POSITIONS = {"bay", "row", "tier", "sequence", "number", "x", "y"}
_RANGES_LISTED = 6


class Merge(NamedTuple):
    """A block of merged cells, with its ends included. Rows count from 1 and columns from 0."""

    top: int
    bottom: int
    left: int
    right: int


@dataclass
class Layout:
    """A sheet's merged cells, its hidden rows by number and its hidden columns by index.

    `is_known` is false if the file did not reveal what is hidden.
    """

    merges: list[Merge] = field(default_factory=list)
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    is_known: bool = True

    def hidden_among(self, rows: Sequence[int]) -> list[int]:
        """Return those of the ascending `rows` that are hidden."""
        ends = ((bisect_right(rows, one.start - 1), bisect_right(rows, one.stop - 1)) for one in self.hidden_rows)
        return sorted({number for first, stop in ends for number in rows[first:stop]})


class MergedColumn:
    """Gives the cells of one column the values of the merged cells that cover them. Rows must come in order."""

    def __init__(self, merges: Iterable[Merge], column: Column, index: int, header_row: int) -> None:
        self.merges = sorted(one for one in merges if one.left <= index <= one.right and one.top > header_row)
        self.tops = [merge.top for merge in self.merges]
        self.index = index
        self.is_shared = column.kind in ("text", "boolean", "date") or column.moment
        self.is_shared |= column.name.rpartition("_")[2] in _POSITIONS
        self.shown: dict[Merge, Any] = {}

    def cell(self, number: int, cells: Sequence[Any]) -> Any:
        """Return this column's cell in a row, or raise an InputError if a merge leaves its value open."""
        own = _at(cells, self.index)
        place = bisect_right(self.tops, number) - 1
        if place < 0 or (merge := self.merges[place]).bottom < number:
            return own
        shown = self.shown.setdefault(merge, _at(cells, merge.left) if number == merge.top else None)
        if is_blank(shown) or own == shown:
            return own
        if not is_blank(own):
            raise InputError("the cell is merged with others, and hides a value of its own; unmerge them")
        if merge.left != self.index or not self.is_shared:
            raise InputError(
                "the cell is merged with others, whose value may be for each or for all together; "
                "unmerge them, and fill in each"
            )
        return shown


def _at(cells: Sequence[Any], index: int) -> Any:
    return cells[index] if index < len(cells) else None


def as_ranges(numbers: Sequence[int]) -> str:
    """Format ascending numbers as in "3, 5 to 9"."""
    among = set(numbers)
    firsts, lasts = ([number for number in numbers if number + step not in among] for step in (-1, 1))
    ranges = [str(first) + f" to {last}" * (last > first) for first, last in zip(firsts, lasts, strict=True)]
    return ", ".join(ranges[:_RANGES_LISTED]) + ", …" * (len(ranges) > _RANGES_LISTED)
