"""Runs several solvers on the same instances and sums up the results."""

import csv
import io
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

from terminal_gym.checking import certified
from terminal_gym.errors import InputError
from terminal_gym.files import write_atomically
from terminal_gym.generating import generate
from terminal_gym.instance import Instance
from terminal_gym.reading import instance_files, read
from terminal_gym.registry import find_environment, find_problem, match_environment
from terminal_gym.result import Result
from terminal_gym.solving import resolve, solve

Table = list[list[str]]

_FORMAT = 1
_TABLE_FILE, _SUMMARY_FILE = "results.csv", "summary.md"


@dataclass(frozen=True)
class Case:
    group: str
    instance: Instance


@dataclass(frozen=True)
class Outcome:
    group: str
    result: Result
    best_known: float | None

    @property
    def gap(self) -> float | None:
        """Above the best-known objective, in per cent."""
        return 100 * (self.result.objective / self.best_known - 1) if self.best_known else None


def gather(sources: Sequence[str], preset: str, count: int, seed: int) -> list[Case]:
    """Instances drawn from each environment id and read from each file and folder, grouped by origin."""
    cases = []
    for source in sources:
        if not Path(source).exists() and (match_environment(source) or source.rpartition("-v")[2].isdigit()):
            env_id = find_environment(source)[1].id
            group = f"{env_id.rpartition('/')[2]} {preset}"
            cases += [Case(group, generate(env_id, preset, seed + offset)) for offset in range(count)]
        else:
            cases += [Case(file.absolute().parent.name, read(file)) for file in instance_files([source])]
    return cases


def run(
    cases: Sequence[Case],
    solvers: Sequence[str],
    best_known: Mapping[str, float],
    time_limit: float | None,
    seed: int,
    samples: int,
) -> Iterator[list[Outcome]]:
    """Each case's outcomes, one a solver. Ctrl-C drops the case in hand, so that the rest stay comparable."""
    for problem in {case.instance.problem for case in cases}:
        for solver in solvers:
            resolve(problem, solver)
    for case in cases:
        results = []
        for solver in solvers:
            results.append(solve(case.instance, solver, time_limit, seed, samples))
            if results[-1].interrupted:
                raise KeyboardInterrupt
        yield [
            Outcome(case.group, result, best_known.get(case.instance.name))
            for result in comparable(case.instance, results)
        ]


def comparable(instance: Instance, results: Sequence[Result]) -> list[Result]:
    """The results of several solvers on one instance, with objectives that can stand side by side."""
    problem = find_problem(instance.problem)
    return [
        new if new is old else certified(problem.in_mode(instance, new.model_extra or {}), new)
        for new, old in zip(problem.on_equal_terms(instance, results), results, strict=True)
    ]


def summary(outcomes: Sequence[Outcome]) -> Table:
    """A header, then the means of each group and solver, and of all groups together."""
    groups: dict[tuple[str, str], list[Outcome]] = defaultdict(list)
    for outcome in outcomes:
        groups[outcome.group, outcome.result.solver].append(outcome)
    rows = list(groups.items())
    if len({group for group, _ in groups}) > 1:
        solvers = dict.fromkeys(solver for _, solver in groups)
        rows += [(("all", name), [one for one in outcomes if one.result.solver == name]) for name in solvers]
    with_gaps = any(outcome.gap is not None for outcome in outcomes)
    table = [["set", "solver", "instances", "objective", *["gap %"] * with_gaps, "seconds"]]
    for (group, solver), members in rows:
        gaps = [member.gap for member in members if member.gap is not None]
        objective = fmean(member.result.objective for member in members)
        seconds = fmean(member.result.seconds or 0 for member in members)
        gap = f"{fmean(gaps):.2f}" if gaps else "-"
        table.append([group, solver, str(len(members)), f"{objective:.1f}", *[gap] * with_gaps, f"{seconds:.3f}"])
    return table


def as_markdown(table: Table, text_columns: int = 2) -> str:
    """Aligned, so that it reads as well in a terminal as on a page."""
    cells = [[cell.replace("|", "\\|") for cell in row] for row in table]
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


def require_free(folder: Path, overwrite: bool) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file; name a folder")
    if not overwrite and any((folder / name).exists() for name in (_TABLE_FILE, _SUMMARY_FILE)):
        raise InputError(f"{folder}: already holds an evaluation; choose another folder, or pass --overwrite")


def write(folder: Path, outcomes: Sequence[Outcome]) -> None:
    """One CSV row a result, and the summary."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    fields = ("instance", "solver", "seed", "status", "objective", "bound", "seconds")
    writer.writerow(["format", "set", *fields, "best_known", "gap_percent"])
    for outcome in outcomes:
        values = [outcome.group, *(getattr(outcome.result, field) for field in fields)]
        gap = None if outcome.gap is None else round(outcome.gap, 4)
        writer.writerow([_FORMAT, *map(_inert, values), outcome.best_known, gap])
    write_atomically(folder / _TABLE_FILE, text.getvalue())
    write_atomically(folder / _SUMMARY_FILE, as_markdown(summary(outcomes)))


def _inert(cell: object) -> object:
    """Keep a spreadsheet from running a name as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell
