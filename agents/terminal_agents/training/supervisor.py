"""The training callback that shows progress, validates, writes checkpoints and stops the run."""

from pathlib import Path
from statistics import fmean
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from stable_baselines3.common.callbacks import BaseCallback

from terminal_agents.inference.weights import Weights
from terminal_agents.runs import Point, Run
from terminal_agents.training import folders
from terminal_agents.training.checkpoints import Checkpoint, moments_of, weights_of
from terminal_agents.training.validation import Validation
from terminal_gym.engine.budget import Budget

_VALIDATIONS = 16
_CHECKPOINT_SECONDS = 30
_LOGGED_EVERY = 2**14  # steps


class Supervisor(BaseCallback):
    """Validates the agent at regular intervals, keeps its best weights, and stops it when the budget is spent.

    `run` is the run's record so far, `best` its best weights so far, and `budget` the time that it has left.
    `init_callback` sets the learner as `model`.
    """

    model: Any

    def __init__(
        self, folder: Path, run: Run, best: Weights | None, validation: Validation, budget: Budget, show_progress: bool
    ) -> None:
        super().__init__()
        self.run, self._best = run, best
        self._folder, self._validation, self._budget, self._show_progress = folder, validation, budget, show_progress
        self._seconds_before = self._saved_at = run.trained_seconds
        self.num_timesteps = self._logged_at = run.trained_steps
        self._validated = int(self.fraction_done() * _VALIDATIONS)
        self._returns: list[float] = []
        self._leftovers = [] if run.trained_steps else folders.leftovers(folder)
        columns = (BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), TextColumn("{task.description}"))
        self.bar = Progress("training", *columns, console=Console(stderr=True), disable=not show_progress)
        self._task = self.bar.add_task("starting", total=1.0)

    @property
    def seconds(self) -> float:
        """The total training time, including the time before a resume."""
        return self._seconds_before + self._budget.elapsed

    def fraction_done(self) -> float:
        """Return how much of the run is done, from 0 to 1, by steps or by time, whichever is further on."""
        by_steps = self.num_timesteps / self.run.steps if self.run.steps else 0.0
        return min(1.0, max(by_steps, self.seconds / (60 * self.run.minutes) if self.run.minutes else 0.0))

    def _on_step(self) -> bool:
        self._returns += self.model.env.finished_returns()
        if self.num_timesteps >= self._logged_at + _LOGGED_EVERY:
            self._log()
        if self._validated < int(self.fraction_done() * _VALIDATIONS) < _VALIDATIONS:
            self._validated = int(self.fraction_done() * _VALIDATIONS)
            self.validate()
            # A log file cannot redraw a bar, so it gets a few lines.
            if self._show_progress and not self.bar.console.is_terminal and self._validated % 2 == 0:
                self.bar.console.print(self.bar.get_renderable())
        elif self.seconds >= self._saved_at + _CHECKPOINT_SECONDS:
            self.save()
        return not self._budget.spent

    def validate(self) -> None:
        """Score the current weights, keep them if they are the best so far, and write a checkpoint."""
        weights = weights_of(self.model.network)
        point = Point(
            steps=self.num_timesteps, seconds=round(self.seconds, 1), over_rule=self._validation.score(weights)
        )
        # A user's reward may trade the objective for something else, so in that case the latest weights are kept.
        if self.model.env.batch.has_own_reward or all(
            point.over_rule <= earlier.over_rule for earlier in self.run.curve
        ):
            self._best = weights
        self.run = self.run.model_copy(update={"curve": (*self.run.curve, point)})
        self.logger.record("validation/over_rule", point.over_rule)
        self._log()
        self.save()

    def save(self, **fields: Any) -> None:
        """Write a checkpoint, with `fields` changed in the run's record."""
        self._saved_at, network = self.seconds, self.model.network
        trained = {"trained_steps": self.num_timesteps, "trained_seconds": round(self.seconds, 1)}
        self.run, latest = self.run.model_copy(update=trained | fields), weights_of(network)
        moments = moments_of(network, self.model.policy.optimizer)
        Checkpoint(self.run, latest, self._best or latest, moments).write(self._folder)
        folders.delete(self._leftovers)

    def _log(self) -> None:
        if self._returns:
            self.logger.record("rollout/ep_rew_mean", fmean(self._returns))
        self.logger.dump(self.num_timesteps)
        self._logged_at, self._returns = self.num_timesteps, []
        scored = f", {self.run.curve[-1].over_rule - 1:+.1%} against rule" if self.run.curve else ""
        self.bar.update(self._task, completed=self.fraction_done(), description=f"{self.num_timesteps:,} steps{scored}")
