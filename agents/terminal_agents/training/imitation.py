"""Pretrains a network to imitate the problem's dispatching rule, by DAgger (Ross, Gordon and Bagnell, 2011)."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from scipy.special import softmax

from terminal_agents import runs
from terminal_agents.inference.compiled import network_of, scores
from terminal_agents.inference.packed import Packed, mask_of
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

    `problem` must have all the teacher's features and context, under the same names.
    """

    def __init__(self, folder: Path, problem: Problem) -> None:
        runs.require_run(folder)
        run, weights = runs.load(folder, find_problem(runs.Run.read(folder / runs.SETTINGS_FILE).problem))
        features, context = problem.dynamics.features, problem.dynamics.context
        if not (set(run.features) <= set(features) and set(run.context) <= set(context)):
            raise InputError(f"{folder}: the features of {run.environment} are not among those of {problem.name}")
        self._network = network_of(weights)
        self._features, self._context = [*map(features.index, run.features)], [*map(context.index, run.context)]
        # A later version may add features to the teacher's decisions too, so only the first version tells them apart.
        first_version = set(problem.versions[0].dynamics.features)
        self._others = [column for column, name in enumerate(features) if name in first_version - set(run.features)]

    def override(self, targets: Table, observation: Packed) -> None:
        """Put the teacher's probabilities into `targets` for each decision in which all other features are 0."""
        other_features = np.abs(observation.rows[:, self._others]).sum(1)
        taught = np.add.reduceat(other_features, observation.counts.cumsum() - observation.counts) == 0
        if taught.any():
            rows = observation.rows[taught.repeat(observation.counts)].take(self._features, axis=1)
            context = observation.context[taught].take(self._context, axis=1)
            table = scores(self._network, Packed(rows, observation.counts[taught], context))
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
