"""Trains an agent on any environment and writes its run's folder."""

import json
import math
import shlex
from collections.abc import Mapping
from pathlib import Path
from statistics import fmean
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import configure

from terminal_agents import ppo, runs
from terminal_agents.hardware import one_thread
from terminal_agents.vec_env import TerminalVecEnv
from terminal_gym.budget import Budget
from terminal_gym.engine.streams import checked_seed
from terminal_gym.errors import InputError, located, quote, unknown
from terminal_gym.files import PathLike
from terminal_gym.limits import require_memory
from terminal_gym.registry import find_environment
from terminal_gym.schema import whole_number

DEFAULT_MINUTES = 5.0
_MOST_STEPS = 2**62
# Training draws its instances from seeds above this one, which `generate` and `evaluate` never reach unasked.
_FIRST_TRAINING_SEED = 2**63
_LINES_WITHOUT_TERMINAL = 10


def train(
    env_id: str,
    out: PathLike,
    *,
    algo: str = "ppo",
    minutes: float | None = None,
    steps: int | None = None,
    seed: int = 0,
    preset: str | None = None,
    settings: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> Path:
    """Train until `minutes` or `steps` are up, or until Ctrl-C, and return the run's folder.

    `settings` may hold the learner's and the generator's. A run limited by `steps` alone repeats under its seed.
    """
    problem, environment = find_environment(env_id)
    if algo != "ppo":
        raise unknown("algorithm", algo, ["ppo"])
    minutes, steps = _checked_length(minutes, steps)
    seed, folder, given = checked_seed(seed), Path(out), dict(settings or {})
    preset = preset or ("mixed" if "mixed" in environment.presets else "medium")
    generator = {name: value for name, value in given.items() if name not in ppo.PpoSettings.model_fields}
    environment.settings(preset, generator, also_known=ppo.PpoSettings.model_fields)
    learner = ppo.PpoSettings.from_dict({name: given[name] for name in given.keys() - generator.keys()})
    runs.require_free(folder, overwrite)

    env = TerminalVecEnv(environment.id, learner.envs, preset=preset, **generator)
    observed = sum(array.nbytes for array in env.reset().values())
    require_memory("PPO's rollouts", 3 * observed * learner.rollout_steps)
    old_logs = list((folder / runs.LOG_FOLDER).glob("events.out.tfevents.*"))
    budget = Budget(None if minutes is None else 60 * minutes)
    watcher = _Watcher(budget, steps, progress)
    with one_thread():
        model, network, weighting = ppo.build(env, learner, seed, watcher.share_done)
        env.seed(_FIRST_TRAINING_SEED + (seed << 20) % 2**62)
        model.set_logger(configure(str(folder / runs.LOG_FOLDER), ["tensorboard"]))
        try:
            with budget.running(), watcher.bar:
                model.learn(steps or _MOST_STEPS, callback=[weighting, watcher])
        finally:
            model.logger.close()

    choices = {"algo": algo, "preset": preset, "seed": seed, "minutes": minutes, "steps": steps}
    run = runs.Run.from_dict(
        {
            "format": runs.Run.newest_format,
            "environment": environment.id,
            "problem": problem.name,
            **choices,
            "generator": generator,
            "settings": learner.to_dict(),
            "features": env.feature_names,
            "context": env.context_names,
            "width": learner.width,
            "command": _command(environment.id, choices, given),
            "trained_steps": model.num_timesteps,
            "trained_seconds": round(budget.elapsed, 1),
            "interrupted": budget.interrupted,
            "versions": runs.installed_versions(),
        }
    )
    runs.save(folder, run, network)
    for log in old_logs:
        log.unlink(missing_ok=True)
    return folder


def _checked_length(minutes: float | None, steps: int | None) -> tuple[float | None, int | None]:
    if minutes is not None and not (isinstance(minutes, int | float) and 0 < minutes < math.inf):
        raise InputError(f"minutes: must be a number above 0, not {quote(minutes)}")
    if steps is None:
        return minutes or DEFAULT_MINUTES, None
    with located("steps"):
        return minutes, whole_number(steps, 1, _MOST_STEPS)


def _command(env_id: str, choices: Mapping[str, Any], settings: Mapping[str, Any]) -> str:
    """The command that trains this run again, once given its `--out`."""
    words = ["terminal-gym", "train", env_id]
    for name, value in choices.items():
        words += [] if value is None else [f"--{name}", str(value)]
    for name, value in settings.items():
        words += ["--set", f"{name}={value if isinstance(value, str) else json.dumps(value, default=str)}"]
    return shlex.join(words)


class _Watcher(BaseCallback):
    """Shows progress, and stops the learner when its budget is spent."""

    def __init__(self, budget: Budget, steps: int | None, shown: bool) -> None:
        super().__init__()
        self._budget, self._steps, self._shown = budget, steps, shown
        columns = (BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), TextColumn("{task.description}"))
        self.bar = Progress("training", *columns, console=Console(stderr=True), disable=not shown)
        self._task = self.bar.add_task("starting", total=1.0)
        self._lines_printed = 0

    def share_done(self) -> float:
        by_steps = self.num_timesteps / self._steps if self._steps else 0.0
        return min(1.0, max(by_steps, self._budget.elapsed / self._budget.time_limit))

    def _on_step(self) -> bool:
        return not self._budget.spent

    def _on_rollout_end(self) -> None:
        self._report()
        # A log file cannot redraw a bar, so it gets a few lines.
        line = int(self.share_done() * _LINES_WITHOUT_TERMINAL)
        if self._shown and not self.bar.console.is_terminal and self._lines_printed < line < _LINES_WITHOUT_TERMINAL:
            self._lines_printed = line
            self.bar.console.print(self.bar.get_renderable())

    def _on_training_end(self) -> None:
        self._report()

    def _report(self) -> None:
        returns = [episode["r"] for episode in self.model.ep_info_buffer or ()]
        status = f"{self.num_timesteps:,} steps" + (f", return {fmean(returns):.3f}" if returns else "")
        self.bar.update(self._task, completed=self.share_done(), description=status)
