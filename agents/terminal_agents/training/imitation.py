"""Starts a network from the problem's dispatching rule, by DAgger (Ross, Gordon and Bagnell, 2011)."""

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
from terminal_gym.engine.rules import advice
from terminal_gym.errors import InputError
from terminal_gym.model.problem import Problem, Table
from terminal_gym.registry import find_problem

# Leaves every row a chance, so that learning can still find one that the rule never takes.
_DOUBT = 0.005


class Teacher:
    """An agent for a part of the problem, such as its quay side, for the turns that show just its features."""

    def __init__(self, folder: Path, problem: Problem) -> None:
        runs.require_run(folder)
        run, self._weights = runs.load(folder, find_problem(runs.Run.read(folder / runs.SETTINGS_FILE).problem))
        self._features, self._context = len(run.features), len(run.context)
        dynamics = problem.dynamics
        if (dynamics.features[: self._features], dynamics.context[: self._context]) != (run.features, run.context):
            raise InputError(f"{folder}: the features of {run.problem} are not the first of {problem.name}'s")

    def overrule(self, chances: Table, seen: Packed) -> None:
        beyond = np.abs(seen.rows[:, self._features :]).sum(1)
        own = np.add.reduceat(beyond, seen.counts.cumsum() - seen.counts) == 0
        if own.any():
            rows = seen.rows[own.repeat(seen.counts), : self._features]
            table = scores(self._weights, Packed(rows, seen.counts[own], seen.context[own, : self._context]))
            chances[own] = 0
            chances[own, : table.shape[1]] = softmax(table, axis=1)


def imitate(
    network: RowNetwork, experience: Experience, rate: float, teacher: Teacher | None, go_on: Callable[[], bool]
) -> None:
    """The network plays, and learns at each step what the rule would do. `go_on` is asked once a step."""
    optimiser, device = torch.optim.Adam(network.parameters(), rate, fused=True), network.value_scale.device
    while go_on():
        seen = experience.seen
        chances = mask_of(seen.counts) * (_DOUBT / seen.counts[:, None]).astype(np.float32)
        chances[np.arange(len(chances)), advice(experience.env.batch)] += 1 - _DOUBT
        if teacher is not None:
            teacher.overrule(chances, seen)
        log_chances = network(tensors(seen, device))[0].log_softmax(1)
        loss = -(torch.from_numpy(chances).to(device) * log_chances).sum(1).mean()
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        experience.step(log_chances.argmax(1).cpu().numpy().astype(np.int64))
