"""Pretrains a network on what a look-ahead shows of the rule's actions, as in AggreVaTe (Ross and Bagnell, 2014).

In a long episode, one action's effect is lost in the noise of a return. Trying the actions on the same future leaves
far less noise, and the network averages over the rest.
"""

from collections import deque
from collections.abc import Callable
from functools import partial
from itertools import count, takewhile

import numpy as np
import torch
from torch import Tensor

from terminal_agents.inference.packed import Packed
from terminal_agents.network import RowNetwork
from terminal_agents.settings import rate_factor
from terminal_agents.training.experience import Experience, tensors
from terminal_gym.engine.batch import Batch
from terminal_gym.engine.budget import Budget
from terminal_gym.engine.rule_scorer import scorer_of
from terminal_gym.live.lookahead import LookAhead, look_ahead_of
from terminal_gym.model.problem import Table

# A step costs little beside its appraisal, so only one in this many is appraised, for more varied states.
_STEPS_PER_APPRAISAL = 8
# An update costs little too, so each new batch is followed by this many from the decisions that are remembered.
_REPLAYS, _REMEMBERED = 3, 1_000_000
# In units of the rule's cost: one unit of score, the most that an appraisal may add or take away, and how far below
# the best an action that was not tried must rank.
_SCORE_UNIT, _MOST_CORRECTION, _FAR_ENOUGH = 0.1, 3.0, 0.7
# The last layer needs large weights for such scores, so it has a higher learning rate.
_RATE, _LAST_LAYER_RATE, _WEIGHT_DECAY = 0.003, 0.015, 0.05


class Appraiser:
    """Gives each action of a batch its cost by the rule, and the correction that a look-ahead on one future makes."""

    def __init__(self, batch: Batch, weight: float, seed: int) -> None:
        self._batch, self._weight, self._seed = batch, weight, seed
        self._look_ahead = self._new_look_ahead()

    def _new_look_ahead(self) -> LookAhead:
        problem, rule = self._batch.source.problem, partial(scorer_of, np.zeros(0))
        kind = look_ahead_of(problem)
        return kind(problem, self._batch.sizes, rule, 1, Budget(), self._seed, kind.rule_margin)

    def appraise(self) -> tuple[Table, Table]:
        """Return the costs and the corrections, as environments × actions. An untried action's correction is NaN."""
        batch = self._batch
        if self._look_ahead.sizes != batch.sizes:  # a larger instance has come
            self._look_ahead = self._new_look_ahead()
        costs, extra = (np.full((batch.size, batch.rows.max()), value, np.float32) for value in (0, np.nan))
        for env, rows in enumerate(batch.rows):
            costs[env, :rows], extra[env, :rows] = self._look_ahead.appraise(batch, env)
        return costs, np.clip(self._weight * extra, -_MOST_CORRECTION, _MOST_CORRECTION)


def learn_appraisals(
    network: RowNetwork,
    experience: Experience,
    weight: float,
    seed: int,
    progress: Callable[[], float],
    keep_going: Callable[[], bool],
) -> None:
    """Roll out the network's greedy policy, and fit its scores to the rule's corrected costs by least squares.

    `weight` is the setting `lookahead_weight`. `progress` returns the fraction of this stage that is done. `keep_going`
    is called before each step, and ends the stage by returning False.
    """
    appraiser, rng = Appraiser(experience.env.batch, weight, seed), np.random.default_rng(seed)
    optimiser, device = _optimiser(network), network.value_scale.device
    schedule = torch.optim.lr_scheduler.LambdaLR(optimiser, lambda _: rate_factor(progress()))
    remembered: deque[tuple[Packed, Table, Table]] = deque(maxlen=max(1, _REMEMBERED // experience.env.num_envs))
    for step in takewhile(lambda _: keep_going(), count()):
        if step % _STEPS_PER_APPRAISAL == 0:
            remembered.append((experience.observation, *appraiser.appraise()))
            for index in (-1, *rng.integers(len(remembered), size=_REPLAYS)):
                observation, costs, corrections = remembered[index]
                optimiser.zero_grad()
                _loss(network(tensors(observation, device))[0], costs, corrections).backward()
                optimiser.step()
            schedule.step()
        with torch.no_grad():
            scores = network(tensors(experience.observation, device))[0]
        experience.step(scores.argmax(1).cpu().numpy().astype(np.int64))


def _optimiser(network: RowNetwork) -> torch.optim.Optimizer:
    last = network.score.weight
    groups = [
        {"params": [weights for weights in network.parameters() if weights is not last], "weight_decay": _WEIGHT_DECAY},
        {"params": [last], "lr": _LAST_LAYER_RATE, "weight_decay": 0.0},
    ]
    return torch.optim.AdamW(groups, _RATE, fused=True)


def _loss(scores: Tensor, costs: Table, corrections: Table) -> Tensor:
    """Return the squared error in the differences between a decision's scores. Untried actions may rank too low."""
    was_tried = ~np.isnan(corrections)
    wanted = np.where(was_tried, costs + corrections, np.minimum(costs, _FAR_ENOUGH))
    tried, targets = (torch.from_numpy(table).to(scores.device) for table in (was_tried, wanted))
    errors = _SCORE_UNIT * scores + targets
    errors = errors - torch.where(tried, errors, 0).sum(1, keepdim=True) / tried.sum(1, keepdim=True)
    return torch.where(tried, errors, errors.relu()).square().sum(1).mean()
