"""Formats tables as Markdown and CSV, with users' text escaped so that it is never read as markup or a formula."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

# What Markdown would read as markup. An underscore inside a word is not.
_MARKUP = re.compile(r"[\\`*<|&~]|\](?=[(\[])|(?<!\w)_|_(?!\w)")
# What a spreadsheet would run as a formula. Text that already looks guarded is guarded again, so that it reads back.
_FORMULA = re.compile(r"'*[=+\-@\t\r\n]")


def as_markdown(table: Sequence[Sequence[str]], text_columns: int = 2) -> str:
    """Format a table whose first row is the header. The columns are padded, so it also reads well in a terminal.

    The first `text_columns` columns are aligned left, and the others right.
    """
    cells = [[as_text(cell) for cell in row] for row in table]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * (width - 1) + "-:"[index >= text_columns] for index, width in enumerate(widths)])
    lines = (
        " | ".join(
            cell.ljust(width) if index < text_columns else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in cells
    )
    return "".join(f"| {line} |\n" for line in lines)


def as_text(words: str) -> str:
    """Escape text for Markdown, and put it on one line."""
    return _MARKUP.sub(r"\\\g<0>", "".join(letter if letter.isprintable() else " " for letter in words))


def as_csv(rows: Iterable[Iterable[object]]) -> str:
    """Format rows as CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_escape_formula, row) for row in rows)
    return text.getvalue()


def _escape_formula(cell: object) -> object:
    """Keep a spreadsheet from running text as a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def without_guard(cell: str) -> str:
    """Remove the apostrophe that `as_csv` puts in front of a formula, if the cell still has it."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
