"""The arguments and options that several commands share."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

import terminal_gym as tg
from terminal_gym.base.overrides import parse_settings
from terminal_gym.errors import InputError, quote

EnvId = Annotated[
    str, typer.Argument(metavar="ENV_ID", help="An id from `terminal-gym list`, module:Id, or a .toml file.")
]
InstanceFile = Annotated[Path, typer.Argument(metavar="INSTANCE", help="An instance file in any known format.")]
ResultFile = Annotated[Path, typer.Argument(metavar="RESULT", help="A result file.")]
InstanceOut = Annotated[
    Path | None, typer.Option("--out", "-o", help="The .json or .xlsx file to write.", show_default="print JSON")
]
Preset = Annotated[
    str | None, typer.Option(help="The preset of generator settings to sample from.", show_default="medium")
]
ProblemName = Annotated[
    str | None, typer.Option("--problem", help="The problem that a list of jobs, such as a CSV file, is for.")
]
Fields = Annotated[
    list[str] | None,
    typer.Option(
        "--field",
        metavar="NAME=VALUE",
        help="For a list of jobs: another field of the instance, or `unit` or `sheet`. "
        "--NAME VALUE means the same, as in --cranes 2.",
    ),
]
Seed = Annotated[int, typer.Option(help="The seed of all random choices.")]
TimeLimit = Annotated[float | None, typer.Option(help="The seconds that a solver may take on one instance.")]
Samples = Annotated[int, typer.Option(help="For agents and `random`: the number of rollouts. The best is kept.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Change a setting. May be repeated.")
]
Workers = Annotated[int | None, typer.Option(help="Run on a new local Dask cluster of this many processes.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster of this scheduler.")]


def keyword_settings(assignments: list[str] | None, *taken: str) -> dict[str, Any]:
    """Parse `--set` values into keyword arguments. Refuse the names in `taken`, which are arguments of their own."""
    settings = parse_settings(assignments)
    for name in settings.keys() & set(taken):
        raise InputError(f"{name} is not a setting; give it as its own argument")
    return settings


def require_other_file(out: Path | None, *inputs: Path) -> None:
    """Raise `InputError` if writing `out` would overwrite one of the inputs."""
    for source in inputs:
        if out is not None and out.exists() and source.exists() and out.samefile(source):
            raise InputError(f"{out}: this is an input; writing there would destroy it")


class TakesFields(TyperCommand):
    """A command that, when given a list of jobs, reads an unknown `--NAME VALUE` as `--field NAME=VALUE`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if not any(word.startswith("--problem") or word.lower().endswith((".csv", ".xlsx")) for word in args):
            return super().parse_args(ctx, args)
        known = {"--", *(name for parameter in self.get_params(ctx) for name in parameter.opts)}
        words, rewritten = iter(args), []
        for word in words:
            name, equals, value = word.partition("=")
            if not name.startswith("--") or name in known:
                rewritten.append(word)
            elif not equals and (value := next(words, "--")).startswith("--"):
                raise InputError(f"{name} needs a value")
            else:
                rewritten.append(f"--field={name[2:]}={value}")
        return super().parse_args(ctx, rewritten)


def read_instance(path: Path, problem: str | None, fields: list[str] | None) -> tg.Instance:
    """Read the instance that a command's INSTANCE, `--problem` and `--field` arguments describe."""
    given: dict[str, Any] = {}
    for field in fields or ():
        name, equals, value = field.partition("=")
        if not equals or name in ("source", "problem"):
            raise InputError(f"a field is NAME=VALUE, where NAME is a field of the instance, not {quote(field)}")
        given[name.replace("-", "_")] = value
    return tg.read(path, problem, **given)
