"""The command `terminal-gym efficiency`."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from terminal_gym.base.limits import MAX_MACHINES
from terminal_gym.cli.options import Samples, Seed, Settings, TimeLimit, keyword_settings
from terminal_gym.errors import InputError, quote


def _sizes_option(machines: str) -> Any:
    return typer.Option(metavar="SIZES", help=f"The numbers of {machines} to try, such as 4,6,8 or 3-6.")


def efficiency(
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[INSTANCE]...", help="AGV-loading instances. If you give none, one is generated."),
    ] = None,
    agvs: Annotated[str | None, _sizes_option("AGVs")] = None,
    yard_cranes: Annotated[str | None, _sizes_option("yard cranes")] = None,
    cranes: Annotated[str | None, _sizes_option("quay cranes, for a generated instance,")] = None,
    preset: Annotated[
        str | None, typer.Option(help="The preset from which to generate an instance.", show_default="medium")
    ] = None,
    settings: Settings = None,
    solver: Annotated[str, typer.Option(help="A solver's name, or a trained agent's folder.")] = "rule",
    time_limit: TimeLimit = None,
    seed: Seed = 0,
    samples: Samples = 1,
) -> None:
    """Solve an AGV-loading instance with fleets of several sizes, and rank them by efficiency (DEA).

    If you give no sizes, the numbers of AGVs and of yard cranes each range from 2 below the first instance's to 2
    above.
    """
    import terminal_gym as tg
    from terminal_baselines.agv_loading.fleets import as_table, read_ship, sweep_fleets
    from terminal_gym.formats.read import instance_files
    from terminal_gym.formats.text_tables import as_markdown
    from terminal_gym.problems.agv_loading.problem import ENV_ID

    agv_counts, yard_counts = _parse_sizes("--agvs", agvs), _parse_sizes("--yard-cranes", yard_cranes)
    if files and (cranes or preset or settings):
        raise InputError(
            "--cranes, --preset and --set are for a generated instance; a file fixes each container's quay crane"
        )
    if files:
        ships = [read_ship(file) for file in instance_files(files)]
    else:
        changes = keyword_settings(settings, "env_id", "preset", "seed")
        crane_settings = [{"cranes": count} for count in _parse_sizes("--cranes", cranes) or ()] or [{}]
        ships = [
            read_ship(tg.generate(ENV_ID, preset or "medium", seed, **changes | crane_setting))
            for crane_setting in crane_settings
        ]
    if agvs is None and yard_cranes is None and cranes is None:
        agv_counts, yard_counts = _sizes_around(len(ships[0].agv_ids)), _sizes_around(len(ships[0].yard_crane_ids))
    cases = sweep_fleets(ships, agv_counts, yard_counts, solver, time_limit=time_limit, seed=seed, samples=samples)
    table = as_table(cases)
    typer.echo(as_markdown(table, text_columns=table[0].index("rank")), nl=False)


def _sizes_around(count: int) -> list[int]:
    return list(range(max(1, count - 2), min(MAX_MACHINES, count + 2) + 1))


def _parse_sizes(option: str, text: str | None) -> list[int] | None:
    """Parse an option's text, such as "4,6,8" or "3-6", into distinct fleet sizes."""
    if text is None:
        return None
    sizes: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*([0-9]{1,9})(?:-([0-9]{1,9}))?\s*", part)
        least, most = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
        if not 1 <= least <= most <= MAX_MACHINES:
            raise InputError(f"{option} takes sizes from 1 to {MAX_MACHINES:,}, as in 4,6,8 or 3-6, not {quote(part)}")
        sizes += range(least, most + 1)
    return list(dict.fromkeys(sizes))
