"""The `evaluate` command."""

import warnings
from pathlib import Path
from typing import Annotated

import typer

from terminal_gym.cli.options import Preset, Samples, Seed, TimeLimit
from terminal_gym.errors import InputError
from terminal_gym.files import require_writable


def evaluate(
    sources: Annotated[list[str], typer.Argument(metavar="ENV_ID|FILES|FOLDER", help="Where the instances come from.")],
    solvers: Annotated[str, typer.Option(help="Names and runs' folders, parted by commas.")] = "rule,ga",
    best_known: Annotated[Path | None, typer.Option(help="A CSV with the columns instance and objective.")] = None,
    preset: Preset = "medium",
    instances: Annotated[int, typer.Option(min=1, help="How many instances to draw from an environment.")] = 20,
    time_limit: TimeLimit = None,
    seed: Seed = 0,
    samples: Samples = 1,
    out: Annotated[Path | None, typer.Option("--out", "-o", help="A folder for results.csv and summary.md.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the evaluation in that folder.")] = False,
) -> None:
    """Run solvers on the same instances, and print their mean objective, gap and seconds."""
    from rich.console import Console
    from rich.progress import track

    from terminal_gym import evaluation
    from terminal_gym.best_known import read_best_known

    names = list(dict.fromkeys(filter(None, map(str.strip, solvers.split(",")))))
    if not names:
        raise InputError("--solvers names no solver")
    if out is not None:
        evaluation.require_free(out, overwrite)
        require_writable(out / "results.csv")
    known = {} if best_known is None else read_best_known(best_known)
    cases = evaluation.gather(sources, preset, instances, seed)
    missing = [case.instance.name for case in cases if case.instance.name not in known]
    if best_known is not None and missing:
        warnings.warn(
            f"{best_known} has no value for {len(missing)} of the instances, such as {missing[0]}",
            stacklevel=1,
        )

    console = Console(stderr=True)
    work = evaluation.run(cases, names, known, time_limit, seed, samples)
    outcomes = []
    try:
        for finished in track(
            work, "solving", len(cases), console=console, transient=True, disable=not console.is_terminal
        ):
            outcomes += finished
    finally:  # what was finished is worth having, whatever stopped the rest
        if outcomes:
            typer.echo(evaluation.as_markdown(evaluation.summary(outcomes)), nl=False)
            if out is not None:
                evaluation.write(out, outcomes)
