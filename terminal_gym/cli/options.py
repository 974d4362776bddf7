"""The arguments and options that several commands share."""

from __future__ import annotations

import os
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

import terminal_gym as tg
from terminal_gym.base.overrides import parse_settings
from terminal_gym.errors import InputError, quote
from terminal_gym.registry import find_problem, imported

EnvId = Annotated[
    str, typer.Argument(metavar="ENV_ID", help="An id from `terminal-gym list`, module:Id, or a .toml file.")
]
InstanceFile = Annotated[
    Path,
    typer.Argument(
        metavar="INSTANCE", help="An instance in any known format, a list of jobs, a bay plan or a ConFlowGen export."
    ),
]
ResultFile = Annotated[Path, typer.Argument(metavar="RESULT", help="A result file, or a work list that solve wrote.")]
InstanceOut = Annotated[
    Path | None, typer.Option("--out", "-o", help="The .json or .xlsx file to write.", show_default="print JSON")
]
Preset = Annotated[
    str | None, typer.Option(help="The preset of generator settings to sample from.", show_default="medium")
]
ProblemName = Annotated[
    str | None,
    typer.Option("--problem", help="The problem that a bay plan or a list of jobs, such as a CSV file, is for."),
]
Fields = Annotated[
    list[str] | None,
    typer.Option(
        "--field",
        metavar="NAME=VALUE",
        help="For a list of jobs, a bay plan or an export: another field of the instance. "
        "--NAME VALUE means the same, as in --cranes 2.",
    ),
]
Layout = Annotated[
    str | None,
    typer.Option(
        metavar="PRESET|INSTANCE",
        help="For a ConFlowGen export: the preset or the instance file that gives the layout and the equipment.",
        show_default="a gateway preset",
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

_TAKE_FIELDS = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods", ".edi", ".baplie")
# The options of `tg.read` that are not fields of an instance. They reach it in the same way as fields do.
_READING = {
    "--column NAME=HEADER": 'The file\'s own header for a column, as in --column bay="Bay No". May be repeated.',
    "--sheet NAME": "The sheet that holds the list of jobs.",
    "--unit UNIT": "The unit of a spreadsheet's times, if its headers do not say: seconds, minutes or hours.",
    "--bay-numbers ship": "Read a list's bays as the ship's odd and even numbers, and not as positions on the rail.",
    "--moves-per-hour RATE": "A quay crane's rate, which turns moves into seconds.",
    "--port CODE": "For a bay plan: the port of call, such as NLRTM.",
    "--departure FILE": "For a bay plan: the plan with which the ship leaves, which adds the loads.",
}


def keyword_settings(assignments: list[str] | None, *taken: str) -> dict[str, Any]:
    """Parse `--set` values into keyword arguments. Refuse the names in `taken`, which are arguments of their own."""
    settings = parse_settings(assignments)
    for name in settings.keys() & set(taken):
        raise InputError(f"{name} is not a setting; give it as its own argument")
    return settings


def require_other_file(out: Path | None, *inputs: Path) -> None:
    """Raise `InputError` if writing `out` would overwrite one of the inputs, or a table of an export among them."""
    if out is None or not out.exists():
        return
    from terminal_gym.formats.conflowgen import TABLES

    for source in inputs:
        target = out.parent if source.is_dir() and out.stem.lower() in TABLES else out
        if source.exists() and target.samefile(source):
            raise InputError(f"{out}: this is an input; writing there would destroy it")


class TakesFields(TyperCommand):
    """A command that, given a file that needs options, reads an unknown `--NAME VALUE` as `--field NAME=VALUE`."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        super().format_options(ctx, formatter)
        with formatter.section("Options for spreadsheets and bay plans"):
            formatter.write_dl(list(_READING.items()))

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        flags = {"--problem", "--layout", *(usage.split()[0] for usage in _READING)}
        hints = (word.partition("=")[0] in flags or word.lower().endswith(_TAKE_FIELDS) for word in args)
        sources = [*args[:1], *(word for flag, word in pairwise(args) if flag == "--instances")]
        if not any(hints) and not any(map(os.path.isdir, sources)):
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


def read_instance(path: Path, problem: str | None, fields: list[str] | None, layout: str | None = None) -> tg.Instance:
    """Read the instance that a command's INSTANCE, `--problem`, `--field` and `--layout` arguments describe."""
    return tg.read(path, **reading_options(problem, fields, layout))


def reading_options(problem: str | None, fields: list[str] | None, layout: str | None) -> dict[str, Any]:
    """Turn `--problem`, `--field` and `--layout` into the keyword arguments of `tg.read`."""
    given: dict[str, Any] = {"problem": problem, "layout": layout}
    columns: dict[str, str] = {}
    for field in fields or ():
        name, equals, value = field.partition("=")
        if not equals or name in ("source", "problem"):
            raise InputError(f"a field is NAME=VALUE, where NAME is a field of the instance, not {quote(field)}")
        if name == "column" and "=" in value:
            column, _, header = value.partition("=")
            if columns.setdefault(column, header) != header:
                raise InputError(f"--column names two headers for {quote(column)}")
        elif name in ("column", "columns") and not _is_field(name, problem):
            raise InputError(f'a column is NAME=HEADER, as in --column bay="Bay No", not --{name} {quote(value)}')
        else:
            given[name.replace("-", "_")] = value
    if columns:
        given["columns"] = columns
    return given


def _is_field(name: str, problem: str | None) -> bool:
    return problem is not None and name in find_problem(imported(problem)).instance_type.model_fields
