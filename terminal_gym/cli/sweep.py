"""The `sweep` command."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

import terminal_gym as tg
from terminal_gym.base.overrides import parse_settings
from terminal_gym.cli.options import (
    Fields,
    Layout,
    Preset,
    ProblemName,
    Samples,
    Scheduler,
    Settings,
    TimeLimit,
    Workers,
    reading_options,
)
from terminal_gym.errors import InputError, quote

_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^\[]*\])")


def sweep(
    source: Annotated[
        str, typer.Argument(metavar="ENV_ID|INSTANCE", help="An environment to sample from, or an instance file.")
    ],
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="NAME=A,B,C",
            help="A setting and the values to try. Repeat it to try every combination. The first is the chart's axis.",
        ),
    ],
    solvers: Annotated[str, typer.Option(help="The solvers, separated by commas, as for `evaluate`.")] = "rule",
    preset: Preset = None,
    settings: Settings = None,
    seeds: Annotated[int, typer.Option(help="The number of runs of each solver at each combination.")] = 10,
    seed: Annotated[int, typer.Option(help="The first seed, both for the instances and for solvers.")] = 0,
    time_limit: TimeLimit = None,
    samples: Samples = 1,
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", help="A folder for the tables and the chart. A second run adds what is missing."),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Solve again what --out holds, and accept other files there.")
    ] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    problem: ProblemName = None,
    fields: Fields = None,
    layout: Layout = None,
) -> None:
    """Vary settings, such as the number of vehicles, and compare the objective and the metrics."""
    outcome = tg.sweep(
        source,
        _parse_values(vary),
        solvers,
        preset=preset,
        settings=parse_settings(settings),
        reading=reading_options(problem, fields, layout),
        seeds=seeds,
        seed=seed,
        time_limit=time_limit,
        samples=samples,
        out=out,
        overwrite=overwrite,
        workers=workers,
        scheduler=scheduler,
        progress=True,
    )
    if outcome.rows:
        typer.echo(outcome, nl=False)
    if outcome.interrupted:
        raise typer.Abort
    if not any(row.seeds for row in outcome.rows):
        raise tg.NoScheduleError("every run failed")


def _parse_values(assignments: list[str]) -> dict[str, list[Any]]:
    """Parse each NAME=A,B,C. A value is read as for `--set`, and may be a list in brackets."""
    lists = {}
    for assignment in assignments:
        name, _, listed = assignment.partition("=")
        name, words = name.replace("-", "_"), [word.strip() for word in _COMMA_OUTSIDE_BRACKETS.split(listed)]
        if not name or not all(words):
            raise InputError(f"--vary takes a name and its values, such as vehicles=8,10,12, not {quote(assignment)}")
        if name in lists:
            raise InputError(f"{name}: is varied twice; list all its values in one --vary")
        lists[name] = [parse_settings([f"{name}={word}"])[name] for word in words]
    return lists
