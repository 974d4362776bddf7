"""The HTML that a notebook shows for an object. All text is escaped."""

from collections.abc import Iterable, Sequence
from html import escape


def as_html(tables: Iterable[Sequence[Sequence[object]]], notes: Iterable[str] = ()) -> str:
    """Return the tables, each with its first row as the header, followed by a paragraph for each note."""
    parts = [
        f"<table><thead>{_row('th', header)}</thead><tbody>{''.join(_row('td', row) for row in rows)}</tbody></table>"
        for header, *rows in tables
    ]
    parts += [f"<p>{escape(note)}</p>" for note in notes]
    # These classes keep a notebook from typesetting the text between two dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _row(tag: str, cells: Iterable[object]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(str(cell))}</{tag}>' for cell in cells)}</tr>"
