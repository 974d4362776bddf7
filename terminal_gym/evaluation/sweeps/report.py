"""`Sweep`, the outcome of `tg.sweep`, and the files that it writes."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from terminal_gym.base.files import PathLike, write_atomically
from terminal_gym.base.notebook import as_html
from terminal_gym.errors import InputError, unknown
from terminal_gym.evaluation.sweeps.grid import as_word, label_of
from terminal_gym.evaluation.sweeps.runs import FILES, Figures, Run
from terminal_gym.evaluation.sweeps.statistics import OBJECTIVE, Estimate, SweepRow, figures_of, summarise
from terminal_gym.formats.text_tables import as_csv, as_markdown, as_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMAT = 1
_RUNS_FILE, _ROWS_FILE, _SUMMARY_FILE, _CHART_FILE = FILES
_FAILURES_SHOWN = 20
_COLUMNS = 4  # of figures in one table, so that it fits in a terminal


class Sweep:
    """The outcome of `tg.sweep`. Printing it shows the tables in Markdown, and a notebook shows them in HTML.

    Attributes:
        rows: A `SweepRow` for each solver and each combination of values. The first varied setting changes fastest.
        failures: A message for each run that failed, with its solver, values, seed and cause.
        interrupted: Whether Ctrl-C stopped the sweep. It then covers only the seeds whose runs have all finished.

    Example:
        >>> import terminal_gym as tg
        >>> sweep = tg.sweep("Port-v0", {"vehicles": [1, 3]}, preset="small", seeds=3)
        >>> sweep.rows[1].change.mean < 0  # three vehicles do better than one
        True
        >>> figure = sweep.plot()
    """

    rows: list[SweepRow]
    failures: list[str]
    interrupted: bool

    def __init__(
        self, title: str, vary: Mapping[str, Sequence[Any]], outcomes: Mapping[Run, Figures | str], interrupted: bool
    ) -> None:
        self._title, self._vary, self._outcomes = title, vary, outcomes
        self.rows, self.interrupted = summarise(outcomes, vary), interrupted
        self.failures = [
            f"{run.config.label} failed at {label_of(run.point.values)} with seed {run.seed}: {outcome}"
            for run, outcome in outcomes.items()
            if isinstance(outcome, str)
        ]
        self._names = list(dict.fromkeys([OBJECTIVE, *(name for row in self.rows for name in row.figures)]))
        nonzero = {name for row in self.rows for name, figure in row.figures.items() if any(figure)}
        self._shown = [name for name in self._names if name in nonzero or name == OBJECTIVE]

    def __str__(self) -> str:
        tables = "".join(f"{as_markdown(table, text_columns=1)}\n" for table in self._tables())
        return tables + "".join(f"- {as_text(note)}\n" for note in self._notes())

    def _repr_html_(self) -> str:
        return as_html(self._tables(), self._notes())

    def _tables(self) -> Iterator[list[list[str]]]:
        keys = [["solver", *(row.solver for row in self.rows)]]
        keys += [[name, *(as_word(row.values[name]) for row in self.rows)] for name in self._vary]
        columns = [[name, *_cells([row.figures.get(name) for row in self.rows])] for name in self._shown]
        columns.insert(1, ["change %", *(_cell(row.change, "+", 1) for row in self.rows)])
        if self.failures:
            columns.insert(0, ["failed", *(str(row.failed) for row in self.rows)])
        for first in range(0, len(columns), _COLUMNS):
            yield [list(line) for line in zip(*keys, *columns[first : first + _COLUMNS], strict=True)]

    def _notes(self) -> list[str]:
        notes = [self._caption()]
        notes.append(f"change %: the objective against the previous value of {next(iter(self._vary))}, seed by seed")
        if zeros := [name for name in self._names if name not in self._shown]:
            notes.append(f"0 in every run: {', '.join(zeros)}")
        if {row.figures[OBJECTIVE].margin for row in self.rows if row.figures} == {0}:
            notes.append("Every seed gave the same objective, so the intervals say nothing about chance")
        notes += self.failures[:_FAILURES_SHOWN]
        if len(self.failures) > _FAILURES_SHOWN:
            notes.append(f"{len(self.failures) - _FAILURES_SHOWN} more failures")
        return notes + ["Interrupted: these are only the seeds whose runs had all finished"] * self.interrupted

    def _caption(self) -> str:
        seeds = len({run.seed for run in self._outcomes})
        return f"{self._title}: " + ("one seed" if seeds == 1 else f"means over {seeds} seeds, with 95% intervals")

    def plot(self, figures: Sequence[str] | None = None) -> "Figure":
        """Draw figures against the first varied setting, with a line for each solver and each value of the others.

        Args:
            figures: The names of metrics, or "objective". The default is all that are not 0 in every run.

        Returns:
            A Matplotlib figure with a panel for each name. No window is opened.

        Raises:
            InputError: A name is unknown, or the list is empty.
        """
        from terminal_gym.evaluation.sweeps.chart import draw

        names = self._shown if figures is None else [figures] if isinstance(figures, str) else list(figures)
        if not names:
            raise InputError("figures: name at least one")
        for name in names:
            if name not in self._names:
                raise unknown("figure", name, self._names)
        return draw(self.rows, self._vary, names, self._caption())

    def write(self, folder: PathLike) -> None:
        """Write `runs.csv`, `summary.csv`, `summary.md` and `chart.png`.

        Args:
            folder: The folder to write into. It is created if necessary, and files with those names are replaced.

        Raises:
            InputError: A file cannot be written.
        """
        write_atomically(Path(folder, _RUNS_FILE), as_csv(self._run_lines()))
        write_atomically(Path(folder, _ROWS_FILE), as_csv(self._summary_lines()))
        write_atomically(Path(folder, _SUMMARY_FILE), str(self))
        from terminal_gym.evaluation.sweeps.chart import as_png

        write_atomically(Path(folder, _CHART_FILE), as_png(self.plot()))

    def _run_lines(self) -> Iterator[list[object]]:
        yield ["format", "solver", *self._vary, "seed", "instance", *self._names, "seconds", "error"]
        for run, outcome in self._outcomes.items():
            named = [_FORMAT, run.config.label, *_csv_values(run.point.values), run.seed]
            if isinstance(outcome, str):
                yield [*named, *[None] * (len(self._names) + 2), outcome]
            else:
                yield [*named, outcome.instance, *map(figures_of(outcome).get, self._names), outcome.seconds, None]

    def _summary_lines(self) -> Iterator[list[object]]:
        names = [f"{name}{end}" for name in (*self._names, "change") for end in ("", "_low", "_high")]
        yield ["format", "solver", *self._vary, "seeds", "failed", *names]
        for row in self.rows:
            cells = (cell for one in (*map(row.figures.get, self._names), row.change) for cell in _with_ends(one))
            yield [_FORMAT, row.solver, *_csv_values(row.values), row.seeds, row.failed, *cells]


def _cells(column: Sequence[Estimate | None]) -> list[str]:
    """Format a column with the same decimals throughout: enough for three digits of its median."""
    sizes = sorted(abs(one.mean) for one in column if one and one.mean) or [100]
    decimals = min(max(2 - math.floor(math.log10(sizes[(len(sizes) - 1) // 2])), 0), 4)
    return [_cell(one, "", decimals) for one in column]


def _cell(figure: Estimate | None, sign: str, decimals: int) -> str:
    if figure is None:
        return "-"
    return f"{figure.mean:{sign},.{decimals}f}" + ("" if figure.margin is None else f" ± {figure.margin:,.{decimals}f}")


def _with_ends(figure: Estimate | None) -> list[float | None]:
    if figure is None or figure.margin is None:
        return [figure and round(figure.mean, 6), None, None]
    return [round(figure.mean + side * figure.margin, 6) for side in (0, -1, 1)]


def _csv_values(values: Mapping[str, Any]) -> list[object]:
    return [value if type(value) in (int, float) else as_word(value) for value in values.values()]
