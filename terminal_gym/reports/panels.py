"""Panels: a summary of a long schedule, as small charts above one time axis. Pictures and pages share them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from terminal_gym.model.problem import Table


class Span(NamedTuple):
    """A bar on the line with the index `line`. `kind` is its entry in the legend, and `detail` its hover text."""

    line: int
    start: float
    end: float
    label: str
    kind: str
    detail: str


class Bars(NamedTuple):
    """A panel of bars on named lines. `kinds` gives the colour of each kind of span."""

    title: str
    lines: Sequence[str]
    spans: Sequence[Span]
    kinds: Mapping[str, str]


class Series(NamedTuple):
    """A quantity over time. Each value holds from its time until the next, and NaN leaves a gap."""

    name: str
    times: Table
    values: Table
    colour: str
    filled: bool = False


class Curves(NamedTuple):
    """A panel of series in one unit. Its axis runs from 0 to at least `top`."""

    title: str
    series: Sequence[Series]
    top: float = 1


class Panels(NamedTuple):
    """Panels from top to bottom. Their times run from 0 to `end`, in the unit that `unit` names."""

    panels: Sequence[Bars | Curves]
    end: float
    unit: str

    @property
    def heights(self) -> list[float]:
        """The panels' relative heights. That of curves is 1."""
        return [min(max(0.36 * len(one.lines), 1), 3) if isinstance(one, Bars) else 1 for one in self.panels]
