"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from terminal_gym.assignments import parse_settings
from terminal_gym.errors import InputError

EnvId = Annotated[str, typer.Argument(metavar="ENV_ID", help="An id from `terminal-gym list`.")]
InstanceFile = Annotated[Path, typer.Argument(metavar="INSTANCE", help="An instance file in any known format.")]
ResultFile = Annotated[Path, typer.Argument(metavar="RESULT", help="A result file.")]
JsonOut = Annotated[Path | None, typer.Option("--out", "-o", help="The JSON file to write; without it, print.")]
Preset = Annotated[str, typer.Option(help="The generator's preset.")]
Seed = Annotated[int, typer.Option(help="The seed of all random choices.")]
TimeLimit = Annotated[float | None, typer.Option(help="Seconds that a solver may take on one instance.")]
Samples = Annotated[int, typer.Option(help="Rollouts to take the best of, for agents and `random`.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Change a setting. May be repeated.")
]
Workers = Annotated[int | None, typer.Option(help="Run on a new local Dask cluster of this many processes.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster of this scheduler.")]


def keyword_settings(assignments: list[str] | None, *taken: str) -> dict[str, Any]:
    """Settings to pass as keywords, beside the arguments named in `taken`."""
    settings = parse_settings(assignments)
    for name in settings.keys() & set(taken):
        raise InputError(f"{name} is not a setting; give it as its own argument")
    return settings


def require_other_file(out: Path | None, *inputs: Path) -> None:
    for source in inputs:
        if out is not None and out.exists() and source.exists() and out.samefile(source):
            raise InputError(f"{out}: this is an input; writing there would destroy it")
