"""Pretrains a network to imitate the problem's dispatching rule, by DAgger (Ross, Gordon and Bagnell, 2011)."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from scipy.special import softmax

from terminal_agents import runs
from terminal_agents.inference.packed import Packed, mask_of
from terminal_agents.inference.scores import scores
from terminal_agents.network import RowNetwork
from terminal_agents.training.experience import Experience, tensors
from terminal_gym.engine.rules import rule_actions
from terminal_gym.errors import InputError
from terminal_gym.model.problem import Problem, Table
from terminal_gym.registry import find_problem

# Every legal action keeps some probability, so that later training can find an action that the rule never takes.
_LABEL_SMOOTHING = 0.005


class Teacher:
    """A trained agent for a part of the problem, such as its quay side, to be imitated in that part's decisions.

    The teacher's features and context must be the first ones of `problem`.
    """

    def __init__(self, folder: Path, problem: Problem) -> None:
        runs.require_run(folder)
        run, self._weights = runs.load(folder, find_problem(runs.Run.read(folder / runs.SETTINGS_FILE).problem))
        self._features, self._context = len(run.features), len(run.context)
        dynamics = problem.dynamics
        if (dynamics.features[: self._features], dynamics.context[: self._context]) != (run.features, run.context):
            raise InputError(f"{folder}: the features of {run.problem} are not the first of {problem.name}'s")

    def override(self, targets: Table, observation: Packed) -> None:
        """Put the teacher's probabilities into `targets` for each decision in which all other features are 0."""
        other_features = np.abs(observation.rows[:, self._features :]).sum(1)
        taught = np.add.reduceat(other_features, observation.counts.cumsum() - observation.counts) == 0
        if taught.any():
            rows = observation.rows[taught.repeat(observation.counts), : self._features]
            table = scores(
                self._weights, Packed(rows, observation.counts[taught], observation.context[taught, : self._context])
            )
            targets[taught] = 0
            targets[taught, : table.shape[1]] = softmax(table, axis=1)


def imitate(
    network: RowNetwork,
    experience: Experience,
    learning_rate: float,
    teacher: Teacher | None,
    keep_going: Callable[[], bool],
) -> None:
    """Roll out the network's greedy policy, and train it at each step to predict the rule's action.

    `keep_going` is called before each step, and ends the imitation by returning False.
    """
    optimiser, device = torch.optim.Adam(network.parameters(), learning_rate, fused=True), network.value_scale.device
    while keep_going():
        observation = experience.observation
        targets = mask_of(observation.counts) * (_LABEL_SMOOTHING / observation.counts[:, None]).astype(np.float32)
        targets[np.arange(len(targets)), rule_actions(experience.env.batch)] += 1 - _LABEL_SMOOTHING
        if teacher is not None:
            teacher.override(targets, observation)
        log_probs = network(tensors(observation, device))[0].log_softmax(1)
        loss = -(torch.from_numpy(targets).to(device) * log_probs).sum(1).mean()
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        experience.step(log_probs.argmax(1).cpu().numpy().astype(np.int64))
