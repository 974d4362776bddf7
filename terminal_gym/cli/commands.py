"""The commands on single instances. Each imports what it needs itself, to keep `--help` quick."""

from __future__ import annotations

import os
import textwrap
from pathlib import Path
from typing import Annotated

import typer

import terminal_gym as tg
from terminal_gym.cli.options import (
    EnvId,
    Fields,
    InstanceFile,
    InstanceOut,
    Layout,
    Preset,
    ProblemName,
    ResultFile,
    Samples,
    Seed,
    Settings,
    TimeLimit,
    keyword_settings,
    read_instance,
    require_other_file,
)
from terminal_gym.errors import InputError, located, unknown
from terminal_gym.registry import (
    DEFAULT_SOLVER,
    environment_ids,
    find_environment,
    find_problem,
    imported,
    solver_names,
)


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


def list_all(
    modules: Annotated[
        list[str] | None, typer.Argument(metavar="[MODULE]...", help="Modules that register more.")
    ] = None,
) -> None:
    """List the problems with their environments, presets and solvers."""

    def show(label: str, names: list[str]) -> None:
        indent = " " * (len(label) + 1)
        typer.echo(textwrap.fill(f"{label} {', '.join(names)}", 100, subsequent_indent=indent, break_on_hyphens=False))

    for module in modules or ():
        imported(f"{module}:")
    found = [*map(find_environment, environment_ids())]
    for name in dict.fromkeys(problem.name for problem, _ in found):
        typer.echo(name)
        show("  solvers:", solver_names(name))
        for environment in (environment for problem, environment in found if problem.name == name):
            typer.echo(f"  {environment.id}: {environment.summary}")
            if environment.presets:
                show("    presets:", list(environment.presets))


def example(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Leave it out to list the examples.")] = None,
    out: InstanceOut = None,
) -> None:
    """Print or write an example instance."""
    from terminal_gym.api.example import example_names

    _require_type(out, ".json", ".xlsx")
    if name is not None:
        _deliver(tg.example(name), out)
    elif out is None:
        typer.echo("\n".join(example_names()))
    else:
        raise InputError(f"name the example to write; choose from {', '.join(example_names())}")


def generate(
    env_id: EnvId, preset: Preset = None, seed: Seed = 0, settings: Settings = None, out: InstanceOut = None
) -> None:
    """Generate a random instance from a preset."""
    _require_type(out, ".json", ".xlsx")
    _deliver(tg.generate(env_id, preset, seed, **keyword_settings(settings, "env_id", "preset", "seed")), out)


def convert(
    instance: InstanceFile,
    out: InstanceOut = None,
    problem: ProblemName = None,
    fields: Fields = None,
    layout: Layout = None,
) -> None:
    """Write an instance of any known format as JSON or as a workbook."""
    require_other_file(out, instance, *_files_named(fields, layout))
    _require_type(out, ".json", ".xlsx")
    _deliver(read_instance(instance, problem, fields, layout), out)


def solve(
    instance: InstanceFile,
    solver: Annotated[
        str, typer.Option(help="A name from `terminal-gym list`, a run folder, or module:name of a solver or policy.")
    ] = DEFAULT_SOLVER,
    time_limit: TimeLimit = None,
    use_all_time: Annotated[
        bool, typer.Option("--use-all-time", help="Go on improving until the time limit, or until a proof.")
    ] = False,
    seed: Seed = 0,
    samples: Samples = 1,
    settings: Settings = None,
    out: Annotated[
        list[Path] | None,
        typer.Option("--out", "-o", help="The result as .json, or work lists as .xlsx or .csv. May be repeated."),
    ] = None,
    problem: ProblemName = None,
    fields: Fields = None,
    layout: Layout = None,
) -> None:
    """Schedule an instance. Ctrl-C keeps the best schedule so far."""
    from terminal_gym.reports.work_lists import SUFFIXES, write_work_lists

    for path in out or ():
        # A search may improve a JSON result in place. A work list would lose the planner's own columns.
        others = [setting for setting in settings or () if path.suffix != ".json" or not setting.startswith("start=")]
        require_other_file(path, instance, *_files_named([*(fields or ()), *others], layout))
        _require_type(path, ".json", *SUFFIXES)
    options = keyword_settings(settings, "instance", "solver", "time_limit", "seed", "samples")
    vessel = read_instance(instance, problem, fields, layout)
    result = tg.solve(vessel, solver, time_limit, seed, samples, **{"use_all_time": use_all_time, **options})
    # JSON comes first, so that the schedule is kept even if it is too long for a work list.
    for path in sorted(out or (), key=lambda path: path.suffix.lower() in SUFFIXES):
        if path.suffix.lower() in SUFFIXES:
            write_work_lists(vessel, result, path)
        else:
            result.write(path)
    bound = "" if result.bound is None else f", bound {result.bound}"
    typer.echo(
        f"{result.instance}: objective {result.objective} ({result.status}{bound}) "
        f"by {result.solver} in {result.seconds:.2f} s" + (", interrupted" if result.interrupted else "")
    )
    if result.note:
        typer.echo(f"note: {result.note}")


def check(
    instance: InstanceFile,
    result: ResultFile,
    problem: ProblemName = None,
    fields: Fields = None,
    layout: Layout = None,
) -> None:
    """Check a result or a work list against every rule of its problem."""
    from terminal_gym.checker import overridden_modes

    vessel = read_instance(instance, problem, fields, layout)
    plan = tg.read_result(vessel, result)
    tg.check(vessel, plan)
    extras = plan.model_extra or {}
    modes = "".join(f", {name} {extras[name]}" for name in find_problem(plan.problem).modes if name in extras)
    asked = ", ".join(f"{name} {value}" for name, value in overridden_modes(vessel, plan).items())
    typer.echo(f"valid: objective {plan.objective}{modes}" + f" (the instance has {asked})" * bool(asked))


def plot(
    instance: InstanceFile,
    result: ResultFile,
    out: Annotated[
        Path, typer.Option("--out", "-o", help="A chart as .png, .svg or .pdf, a report as .html, or a .gif.")
    ],
    problem: ProblemName = None,
    fields: Fields = None,
    layout: Layout = None,
) -> None:
    """Check a result or a work list, and draw it."""
    require_other_file(out, instance, result, *_files_named(fields, layout))
    tg.plot(read_instance(instance, problem, fields, layout), result, out)
    typer.echo(f"wrote {out}")


def _files_named(assignments: list[str] | None, layout: str | None) -> list[Path]:
    """Return the files and folders that the values of NAME=VALUE options name, such as a departure plan."""
    values = [assignment.partition("=")[2] for assignment in assignments or ()]
    spellings = {spelling for value in (*values, layout or "") for spelling in (value, value.strip(" \"'"))}
    return [Path(value) for value in spellings if os.path.exists(value)]  # noqa: PTH110  # Path's raises on long JSON


def _require_type(out: Path | None, *suffixes: str) -> None:
    from terminal_gym.base.files import require_writable

    if out is not None:
        require_writable(out)
        if out.suffix.lower() not in ("", *suffixes):
            with located(out):
                raise unknown("file type", out.suffix, suffixes)


def _deliver(instance: tg.Instance, out: Path | None) -> None:
    from terminal_gym.base.files import format_json

    if out is None:
        typer.echo(format_json(instance.to_dict()), nl=False)
    else:
        instance.write(out)
        typer.echo(f"wrote {out}")
