"""The commands on single instances. Each imports what it needs itself, to keep `--help` quick."""

from __future__ import annotations

import textwrap
from pathlib import Path
from typing import Annotated

import typer

import terminal_gym as tg
from terminal_gym.cli.options import (
    EnvId,
    InstanceFile,
    JsonOut,
    Preset,
    ResultFile,
    Samples,
    Seed,
    Settings,
    TimeLimit,
    keyword_settings,
    require_other_file,
)
from terminal_gym.errors import InputError
from terminal_gym.files import format_json, require_writable
from terminal_gym.registry import DEFAULT_SOLVER, all_problems, find_problem, solver_names


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"terminal-gym {tg.__version__}")
        raise typer.Exit


def common_options(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version and exit.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    pass


def list_all() -> None:
    """List the problems with their environments, presets and solvers."""

    def show(label: str, names: list[str]) -> None:
        indent = " " * (len(label) + 1)
        typer.echo(textwrap.fill(f"{label} {', '.join(names)}", 100, subsequent_indent=indent, break_on_hyphens=False))

    for problem in all_problems():
        typer.echo(problem.name)
        show("  solvers:", solver_names(problem.name))
        for environment in problem.environments:
            typer.echo(f"  {environment.id}: {environment.summary}")
            show("    presets:", list(environment.presets))


def generate(
    env_id: EnvId, preset: Preset = "medium", seed: Seed = 0, settings: Settings = None, out: JsonOut = None
) -> None:
    """Draw an instance from a preset."""
    _require_json(out)
    _deliver(tg.generate(env_id, preset, seed, **keyword_settings(settings, "env_id", "preset", "seed")), out)


def convert(instance: InstanceFile, out: JsonOut = None) -> None:
    """Write an instance of any known format as JSON."""
    require_other_file(out, instance)
    _require_json(out)
    _deliver(tg.read(instance), out)


def solve(
    instance: InstanceFile,
    solver: Annotated[str, typer.Option(help="A name from `terminal-gym list`, or a run's folder.")] = DEFAULT_SOLVER,
    time_limit: TimeLimit = None,
    seed: Seed = 0,
    samples: Samples = 1,
    settings: Settings = None,
    out: Annotated[Path | None, typer.Option("--out", "-o", help="The result file to write.")] = None,
) -> None:
    """Schedule an instance. Ctrl-C keeps the best schedule so far."""
    require_other_file(out, instance)
    _require_json(out)
    options = keyword_settings(settings, "instance", "solver", "time_limit", "seed", "samples")
    result = tg.solve(instance, solver, time_limit, seed, samples, **options)
    if out is not None:
        result.write(out)
    typer.echo(
        f"{result.instance}: objective {result.objective} ({result.status}, bound {result.bound}) "
        f"by {result.solver} in {result.seconds:.2f} s" + (", interrupted" if result.interrupted else "")
    )
    if result.note:
        typer.echo(f"note: {result.note}")


def check(instance: InstanceFile, result: ResultFile) -> None:
    """Check a result against every rule of its problem."""
    read_instance, read_result = tg.read(instance), tg.Result.read(result)
    tg.check(read_instance, read_result)
    fields = read_result.model_extra or {}
    modes = "".join(f", {name} {fields[name]}" for name in find_problem(read_result.problem).modes if name in fields)
    typer.echo(f"valid: objective {read_result.objective}{modes}")


def plot(
    instance: InstanceFile,
    result: ResultFile,
    out: Annotated[Path, typer.Option("--out", "-o", help="The chart to write: .png, .svg or .pdf.")],
) -> None:
    """Check a result and draw it."""
    require_other_file(out, instance, result)
    tg.plot(instance, result, out)
    typer.echo(f"wrote {out}")


def _require_json(out: Path | None) -> None:
    if out is not None:
        require_writable(out)
        if out.suffix.lower() not in ("", ".json"):
            raise InputError(f"{out}: the output is JSON, so name it .json")


def _deliver(instance: tg.Instance, out: Path | None) -> None:
    if out is None:
        typer.echo(format_json(instance.to_dict()), nl=False)
    else:
        instance.write(out)
        typer.echo(f"wrote {out}")
