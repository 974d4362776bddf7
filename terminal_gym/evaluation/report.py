"""`Evaluation`, the outcome of `tg.evaluate`, and the files that it writes."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import astuple, fields
from pathlib import Path

from terminal_gym.base.files import PathLike, require_writable, write_atomically
from terminal_gym.base.notebook import as_html
from terminal_gym.errors import InputError
from terminal_gym.evaluation import statistics
from terminal_gym.evaluation.cases import Skipped
from terminal_gym.evaluation.curves import curves_of
from terminal_gym.evaluation.statistics import Row
from terminal_gym.evaluation.trials import Trial, outdated_note
from terminal_gym.formats.text_tables import as_csv, as_markdown, as_text
from terminal_gym.model.result import Result

_FORMAT = 1
_FILES = "results.csv", "summary.csv", "summary.md", "chart.png", "report.html"
_TRIALS_FILE, _ROWS_FILE, _SUMMARY_FILE, _CHART_FILE, _PAGE_FILE = _FILES
_RESULT_FIELDS = ("status", "objective", "bound", "seconds")
_MESSAGES_SHOWN = 20


class Evaluation:
    """The outcome of `tg.evaluate`. Printing it shows the summary table in Markdown, failures and skipped files.

    A notebook shows the same table in HTML.

    Attributes:
        rows: The table's statistics: a `Row` for each set and solver. With several sets, the last rows cover all sets
            together, and their `set` is "all".
        results: The result of every run that succeeded, ordered by instance, then solver, then seed.
        failures: A message for each run that failed, with its solver, instance, seed and cause.
        interrupted: Whether Ctrl-C stopped the evaluation. It then covers only the instances that every solver
            finished.
        skipped: A message for each file in a folder that could not be read, with its path and the cause.

    Example:
        >>> import terminal_gym as tg
        >>> evaluation = tg.evaluate(tg.example("quay-10-tasks"), ["search", "random"])
        >>> [result.solver for result in evaluation.results], evaluation.failures
        (['search', 'random'], [])
        >>> evaluation.rows[0].objective
        520.0
    """

    rows: list[Row]
    results: list[Result]
    failures: list[str]
    interrupted: bool
    skipped: list[str]

    def __init__(
        self,
        outcomes: Mapping[Trial, Result | str],
        reference: str,
        known: Mapping[str, float] | None,
        interrupted: bool,
        skipped: Sequence[Skipped] = (),
    ) -> None:
        self._skipped, self.skipped = skipped, [file.error for file in skipped]
        self._outcomes = statistics.on_equal_terms(outcomes)
        self._by_case = statistics.group_by_case(self._outcomes, known)
        self._reference, self._stochastic = reference, any(trial.case.stochastic for trial in outcomes)
        in_hindsight = any(trial.case.has_hindsight for trial in outcomes)
        self._best_label = "best known" if known is not None else "hindsight plan" if in_hindsight else "best found"
        solvers = list(dict.fromkeys(trial.config.label for trial in outcomes))
        self.rows, self.interrupted = statistics.summarise(self._by_case, solvers, reference), interrupted
        self.results = [outcome for outcome in self._outcomes.values() if isinstance(outcome, Result)]
        self.failures = [
            f"{trial.config.label} failed on {trial.case.instance.name} with seed {trial.seed}: {outcome}"
            for trial, outcome in outcomes.items()
            if isinstance(outcome, str)
        ]

    def __str__(self) -> str:
        notes = self._notes()
        return as_markdown(self._table()) + "\n" * bool(notes) + "".join(f"- {as_text(note)}\n" for note in notes)

    def _repr_html_(self) -> str:
        return as_html([self._table()], self._notes())

    def _table(self) -> list[list[str]]:
        columns: dict[str, Callable[[Row], str]] = {
            "set": lambda row: row.set,
            "solver": lambda row: row.solver,
            "instances": lambda row: str(row.instances),
            "failed": lambda row: str(row.failed),
            "objective": lambda row: _formatted(row.objective, ".1f"),
            "95th percentile": lambda row: _formatted(row.objective_p95, ".1f"),
            f"to {self._reference} %": self._paired(lambda row: _formatted(row.gap_to_reference, "+.2f")),
            "95% interval": self._paired(_interval),
            "wins/ties/losses": self._paired(lambda row: f"{row.wins}/{row.ties}/{row.losses}"),
            f"to {self._best_label} %": lambda row: _formatted(row.gap_to_best, ".2f"),
            "to bound %": lambda row: _formatted(row.gap_to_bound, ".2f"),
            "seconds": lambda row: _formatted(row.seconds, ".3f"),
            "ms a decision": lambda row: _formatted(row.seconds_a_decision and 1000 * row.seconds_a_decision, ".2f"),
            "cores": lambda row: _formatted(row.cores, "d"),
        }
        if not any(row.cores for row in self.rows):
            del columns["cores"]
        for name in ["failed"] * (not self.failures) + ["95th percentile", "ms a decision"] * (not self._stochastic):
            del columns[name]
        return [list(columns), *([cell(row) for cell in columns.values()] for row in self.rows)]

    def _notes(self) -> list[str]:
        notes = _first_of(self.failures, "failures")
        notes += _first_of([f"Skipped {message}" for message in self.skipped], "skipped files")
        notes += ["Interrupted: these are only the instances that every solver had finished"] * self.interrupted
        return [*notes, *filter(None, (self._mixture_note(), self._time_note(), outdated_note(self._outcomes)))]

    def _mixture_note(self) -> str | None:
        """Name the sets that hold several problems, since a mean of makespans and rehandles says nothing."""
        problems = Counter(group for group, _ in {(case.group, case.instance.problem) for case in self._by_case})
        mixed = ", ".join(sorted(group for group, count in problems.items() if count > 1))
        return f"Several problems share a mean objective in {mixed}; compare the gaps instead" if mixed else None

    def _time_note(self) -> str | None:
        """Say whether the runs that were to use all their time had the same time and cores."""
        terms = {
            (trial.config.arguments["time_limit"], getattr(outcome, "cores", None))
            for trial, outcome in self._outcomes.items()
            if isinstance(outcome, Result)
        }
        if not any(cores for _, cores in terms):
            return None
        if len(terms) > 1:
            return "Not at equal time: the runs differ in their time limits, in their cores or in use_all_time"
        ((seconds, cores),) = terms
        return f"Equal time: every solver could use {seconds:g} s and {cores} core{'s' * (cores != 1)} on each instance"

    def _paired(self, cell: Callable[[Row], str]) -> Callable[[Row], str]:
        """Wrap a column that compares with the reference solver, so that the reference's own row shows a dash."""
        return lambda row: "-" if row.solver == self._reference else cell(row)

    def write(self, folder: PathLike) -> None:
        """Write `results.csv`, `summary.csv`, `summary.md`, `chart.png` and `report.html`.

        The schedules themselves are stored only by `tg.evaluate(..., out=folder)`.

        Args:
            folder: The folder to write into. It is created if necessary, and files with those names are replaced.

        Raises:
            InputError: A file cannot be written.
        """
        from terminal_gym.evaluation.chart import draw
        from terminal_gym.evaluation.page import evaluation_page

        curves = curves_of(self.rows, self._by_case)
        header = ["format", "reference", *(field.name for field in fields(Row))]
        rows = ([_FORMAT, self._reference, *map(_rounded, astuple(row))] for row in self.rows)
        write_atomically(Path(folder, _TRIALS_FILE), as_csv(self._trial_rows()))
        write_atomically(Path(folder, _ROWS_FILE), as_csv([header, *rows]))
        write_atomically(Path(folder, _SUMMARY_FILE), str(self))
        write_atomically(Path(folder, _CHART_FILE), draw(self.rows, curves, self._best_label))
        page = evaluation_page(self.rows, self._by_case, curves, self._table(), self._notes(), self._best_label)
        write_atomically(Path(folder, _PAGE_FILE), page)

    def _trial_rows(self) -> Iterator[list[object]]:
        """Yield the header and the rows of results.csv."""
        yield ["format", "set", "instance", "solver", "seed", *_RESULT_FIELDS, "best", "gap_to_best", "file", "error"]
        for trial, outcome in self._outcomes.items():
            best = self._by_case[trial.case].best
            named = [_FORMAT, trial.case.group, trial.case.instance.name, trial.config.label, trial.seed]
            if isinstance(outcome, str):
                yield [*named, "failed", None, None, None, best, None, None, outcome]
            else:
                gap = None if best is None else _rounded(statistics.gap(outcome.objective, best))
                yield [
                    *named,
                    *(getattr(outcome, name) for name in _RESULT_FIELDS),
                    best,
                    gap,
                    trial.file.as_posix(),
                    None,
                ]
        for file in self._skipped:
            yield [_FORMAT, file.group, file.name, None, None, "skipped", *[None] * 6, file.error]


def require_usable_folder(folder: Path, overwrite: bool) -> None:
    """Raise an InputError if `folder` is not writable, or if an evaluation would replace unrelated files in it."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file; name a folder")
    for name in _FILES:
        require_writable(folder / name)
        if (folder / name).exists() and not overwrite and not _holds_evaluation(folder):
            raise InputError(f"{folder}: already holds a {name}; choose another folder, or pass --overwrite")


def _holds_evaluation(folder: Path) -> bool:
    table = folder / _TRIALS_FILE
    return table.is_file() and table.read_bytes().startswith(b"format,set,instance,solver,")


def _first_of(messages: list[str], what: str) -> list[str]:
    rest = len(messages) - _MESSAGES_SHOWN
    return messages[:_MESSAGES_SHOWN] + [f"{rest} more {what}"] * (rest > 0)


def _interval(row: Row) -> str:
    return "-" if row.interval_low is None else f"{row.interval_low:+.2f} to {row.interval_high:+.2f}"


def _formatted(value: float | None, style: str) -> str:
    return "-" if value is None else format(value, style)


def _rounded(value: object) -> object:
    return round(value, 6) if isinstance(value, float) else value
