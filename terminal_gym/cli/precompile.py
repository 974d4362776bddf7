"""The `compile` command, which fills the cache of compiled code by using each environment and solver once."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from importlib.metadata import EntryPoint
from typing import Annotated, Any

import typer

import terminal_gym as tg
from terminal_gym.base.plugins import entries
from terminal_gym.base.user_code import load_entry
from terminal_gym.registry import FOLDER_SOLVER, environment_ids, solver_entries

# A search skips its later stages on an instance that it solves at once, so each solver gets several.
_INSTANCES = 3
_SECONDS = 0.1  # for each solver on each instance; the clock stands still while compiling


def compile_environments(
    env_ids: Annotated[
        list[str] | None, typer.Argument(metavar="[ENV_ID]...", help="The environments. Without any, all of them.")
    ] = None,
) -> None:
    """Compile environments, their solvers and training ahead of first use, as for an image or a cluster."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    from terminal_gym.api.register import resolve_environment
    from terminal_gym.compiler import notice

    ids = list(dict.fromkeys(resolve_environment(name)[1].id for name in env_ids or environment_ids()))
    steps = {env_id: dict(_steps(env_id)) for env_id in ids}
    notice.silence()
    console = Console(stderr=True)
    columns = BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress("compiling", *columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("", total=sum(map(len, steps.values())))
        for number, env_id in enumerate(ids, start=1):
            for label, step in steps[env_id].items():
                bar.update(task, description=f"{env_id}: {label}")
                step()
                bar.advance(task)
            print(f"compiled {env_id} ({number} of {len(ids)})", flush=True)  # unlike typer.echo, above the bar


def _steps(env_id: str) -> Iterator[tuple[str, Callable[[], None]]]:
    from terminal_gym.api.register import resolve_environment

    problem = resolve_environment(env_id)[0]
    yield "the environment", partial(_use_environment, env_id)
    for solver in solver_entries(problem.name):
        if solver != FOLDER_SOLVER:
            yield solver, partial(_use_solver, env_id, solver)
    for solver in ("ppo", "rule") if problem.stochastic else ():
        yield f"{solver} with a look-ahead", partial(_use_solver, env_id, solver, lookahead=1)
    for label, entry in entries("precompile").items():
        yield label, partial(_use_plugin, env_id, entry)


def _use_plugin(env_id: str, entry: EntryPoint) -> None:
    with suppress(tg.InputError):  # as for a solver, since it need not serve every environment
        load_entry(entry)(env_id)


def _use_environment(env_id: str) -> None:
    from terminal_gym.api.register import resolve_environment
    from terminal_gym.engine.rules import rule_actions
    from terminal_gym.envs.common import new_batch
    from terminal_gym.live.dispatching import controls_of

    problem, environment = resolve_environment(env_id)
    batch = new_batch(env_id, 1, preset=environment.smallest_preset)
    batch.restart()
    rule_actions(batch)  # what training imitates
    if controls_of(problem) is not None:
        _use_dispatcher(batch.instance(0).as_planned())


def _use_dispatcher(instance: "tg.Instance") -> None:
    """Dispatch to the end, with one breakdown, so that every kind of event occurs."""
    dispatcher = tg.Dispatcher(instance, "rule")
    end_times = {one: one.duration for one in dispatcher.start()}
    repaired = False
    while not dispatcher.finished:
        done = min(end_times, key=end_times.__getitem__)
        time = end_times.pop(done)
        begun = dispatcher.ended(time, done.machine, done.container)
        if done.action == "lift" and not repaired:
            begun += dispatcher.down(time, done.machine) + dispatcher.back(time, done.machine)
            repaired = True
        end_times |= {one: time + one.duration for one in begun}


def _use_solver(env_id: str, solver: str, **options: Any) -> None:
    from terminal_gym.api.generate import generate_many
    from terminal_gym.api.register import resolve_environment

    for instance in generate_many(env_id, resolve_environment(env_id)[1].smallest_preset, range(_INSTANCES), {}):
        # A solver may refuse this instance or find no schedule in time, and a user's problem has no shipped agent.
        with suppress(tg.InputError, tg.NoScheduleError):
            if tg.solve(instance, solver, _SECONDS, **options).interrupted:
                raise KeyboardInterrupt
