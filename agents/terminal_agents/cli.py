"""The `train` command."""

from pathlib import Path
from typing import Annotated

import typer

from terminal_gym.cli.options import EnvId, Seed, Settings, parse_settings


def train(
    env_id: EnvId,
    out: Annotated[Path, typer.Option("--out", "-o", help="The run's folder, which then serves as a solver.")],
    algo: Annotated[str, typer.Option(help="The learning algorithm.")] = "ppo",
    minutes: Annotated[float | None, typer.Option(help="How long to train.", show_default="5")] = None,
    steps: Annotated[int | None, typer.Option(help="Train for this many steps, which repeats under a seed.")] = None,
    seed: Seed = 0,
    preset: Annotated[str | None, typer.Option(help="The instances to train on.", show_default="mixed")] = None,
    settings: Settings = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the run in that folder.")] = False,
) -> None:
    """Train an agent and write its run's folder. Ctrl-C keeps what it has learnt."""
    from terminal_agents import training

    folder = training.train(
        env_id,
        out,
        algo=algo,
        minutes=minutes,
        steps=steps,
        seed=seed,
        preset=preset,
        settings=parse_settings(settings),
        overwrite=overwrite,
    )
    typer.echo(f"wrote {folder}; use it with --solver {folder}")
