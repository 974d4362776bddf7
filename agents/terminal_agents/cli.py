"""The `train` command."""

from pathlib import Path
from typing import Annotated

import typer

from terminal_gym.base.overrides import parse_settings
from terminal_gym.cli.options import EnvId, Fields, Layout, ProblemName, Scheduler, Settings, Workers, reading_options


def train(
    env_id: EnvId,
    out: Annotated[Path, typer.Option("--out", "-o", help="The run folder to write. It then works as a solver.")],
    algo: Annotated[str | None, typer.Option(help="The algorithm: ppo or dqn.", show_default="ppo")] = None,
    minutes: Annotated[float | None, typer.Option(help="How long to train.", show_default="5")] = None,
    steps: Annotated[int | None, typer.Option(help="Environment steps to train for. Reproducible by seed.")] = None,
    seed: Annotated[int | None, typer.Option(help="The seed of all random choices.", show_default="0")] = None,
    preset: Annotated[
        str | None, typer.Option(help="The preset to sample instances from.", show_default="mixed")
    ] = None,
    instances: Annotated[Path | None, typer.Option(help="A folder of your own instances to train on.")] = None,
    init: Annotated[str | None, typer.Option(help="Start from the weights in a run folder, or `shipped`.")] = None,
    settings: Settings = None,
    config: Annotated[Path | None, typer.Option(help="A TOML file of flags and settings. Flags override it.")] = None,
    device: Annotated[str | None, typer.Option(help="The PyTorch device, such as cuda.", show_default="cpu")] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Continue from the folder's last checkpoint.")] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the run in that folder.")] = False,
    seeds: Annotated[int | None, typer.Option(help="Train this many runs, in the subfolders seed-N.")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    problem: ProblemName = None,
    fields: Fields = None,
    layout: Layout = None,
) -> None:
    """Train an agent and write its run folder. Ctrl-C stops the training and saves the agent."""
    from terminal_agents.runs import SETTINGS_FILE, Run
    from terminal_agents.training.config import read_config
    from terminal_gym.api.solve import as_solver

    flags = {"algo": algo, "minutes": minutes, "steps": steps, "seed": seed, "preset": preset, "instances": instances}
    flags |= {"init": init, "device": device}
    options = read_config(config, flags, parse_settings(settings))
    options.update(resume=resume, overwrite=overwrite, reading=reading_options(problem, fields, layout))
    if seeds is None and workers is None and scheduler is None:
        import terminal_agents

        folders = [terminal_agents.train(env_id, out, **options)]
    else:
        from terminal_agents.training.seeds import train_seeds

        folders = train_seeds(env_id, out, seeds, workers=workers, scheduler=scheduler, **options)
    for folder in folders:
        typer.echo(f"wrote {folder}; use it with --solver {as_solver(folder)}")
    if not Run.read(folders[-1] / SETTINGS_FILE).finished:
        raise typer.Abort
