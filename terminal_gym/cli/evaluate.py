"""The `evaluate` command."""

from pathlib import Path
from typing import Annotated

import typer

import terminal_gym as tg
from terminal_gym.base.overrides import parse_settings
from terminal_gym.cli.options import (
    Fields,
    Layout,
    ProblemName,
    Samples,
    Scheduler,
    Settings,
    TimeLimit,
    Workers,
    reading_options,
)


def evaluate(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="ENV_ID|FILES|FOLDER",
            help="An environment to sample instances from, instance files, or folders of them. "
            "A folder's unreadable files are named and skipped.",
        ),
    ],
    solvers: Annotated[
        str,
        typer.Option(
            help="Solver names, trained agents' folders, or module:name of solvers and policies, separated by commas. "
            "Options go in brackets, as in ppo[samples=64]."
        ),
    ] = "rule,ga",
    preset: Annotated[
        str | None, typer.Option(help="The presets to sample from, separated by commas.", show_default="medium")
    ] = None,
    instances: Annotated[int, typer.Option(help="The number of instances to sample from each preset.")] = 20,
    settings: Settings = None,
    time_limit: TimeLimit = None,
    equal_time: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Let every solver that can improve do so for this long on each instance."),
    ] = None,
    samples: Samples = 1,
    seed: Annotated[int, typer.Option(help="The first seed, both for sampling instances and for solvers.")] = 0,
    seeds: Annotated[int, typer.Option(help="The number of runs of each solver on each instance.")] = 1,
    reference: Annotated[
        str | None,
        typer.Option(help="The baseline that the other solvers are compared with.", show_default="ga, or the first"),
    ] = None,
    best_known: Annotated[
        Path | None, typer.Option(help="A CSV file of best-known values, with the columns instance and objective.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", help="A folder for all results. A second run solves only what is missing."),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Solve again even if --out already holds a result.")
    ] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    problem: ProblemName = None,
    fields: Fields = None,
    layout: Layout = None,
) -> None:
    """Run solvers on the same instances, and compare their objectives and running times."""
    evaluation = tg.evaluate(
        sources,
        solvers,
        preset=preset,
        instances=instances,
        settings=parse_settings(settings),
        reading=reading_options(problem, fields, layout),
        time_limit=time_limit,
        equal_time=equal_time,
        samples=samples,
        seed=seed,
        seeds=seeds,
        reference=reference,
        best_known=best_known,
        out=out,
        overwrite=overwrite,
        workers=workers,
        scheduler=scheduler,
        progress=True,
    )
    if evaluation.rows:
        typer.echo(evaluation, nl=False)
    if evaluation.interrupted:
        raise typer.Abort
    if not evaluation.results:
        raise tg.NoScheduleError("every solver failed on every instance")
