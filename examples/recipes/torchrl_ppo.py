"""Masked PPO from TorchRL's parts, compared with `rule` and `ga`.

Usage: python examples/recipes/torchrl_ppo.py [--steps N] [--instances N] [--seed N]
"""

import argparse
from collections.abc import Mapping
from typing import Any

import gymnasium as gym
import torch
from tensordict.nn import TensorDictModule
from torch import Tensor, nn
from torchrl.collectors import Collector
from torchrl.envs import GymWrapper
from torchrl.modules import MLP, MaskedCategorical, ProbabilisticActor, ValueOperator
from torchrl.objectives import ClipPPOLoss
from torchrl.objectives.value import GAE

import terminal_gym as tg

ENV_ID, PRESET = "TerminalGym/QuayCrane-v0", "medium"
FIRST_TRAINING_SEED = 1_000_000  # the evaluation's instances have the seeds from 0 up
ENVS, ROLLOUT_STEPS, EPOCHS, MINIBATCH = 64, 32, 3, 512
LEARNING_RATE, GAE_LAMBDA, ENTROPY_WEIGHT = 3e-3, 0.95, 0.003


class RowScorer(nn.Module):
    """Scores every row with the same network, because a row's index has no fixed meaning."""

    def __init__(self, features: int, context: int) -> None:
        super().__init__()
        self.network = MLP(features + context, 1, num_cells=[64, 64], activation_class=nn.ReLU)

    def forward(self, candidates: Tensor, context: Tensor, mask: Tensor) -> tuple[Tensor, Tensor]:
        """Return the scores, and the mask as the booleans that `MaskedCategorical` needs."""
        context = context.unsqueeze(-2).expand(*candidates.shape[:-1], -1)
        return self.network(torch.cat([candidates, context], -1)).squeeze(-1), mask.bool()

    @torch.no_grad()
    def act(self, observation: Mapping[str, Any]) -> int:
        scores, legal = self(**{key: torch.tensor(array) for key, array in observation.items()})
        return int(scores.masked_fill(~legal, -torch.inf).argmax())


def train(steps: int, seed: int) -> tg.Policy:
    torch.manual_seed(seed)
    # TorchRL refuses the default autoreset mode, and would otherwise encode actions as one-hot vectors.
    envs = gym.make_vec(ENV_ID, ENVS, preset=PRESET, autoreset_mode="SameStep")
    env = GymWrapper(envs, categorical_action_encoding=True)
    env.set_seed(FIRST_TRAINING_SEED + ENVS * seed)
    features, context = (env.observation_spec[key].shape[-1] for key in ("candidates", "context"))

    scorer = RowScorer(features, context)
    actor = ProbabilisticActor(
        TensorDictModule(scorer, in_keys=["candidates", "context", "mask"], out_keys=["logits", "legal"]),
        in_keys={"logits": "logits", "mask": "legal"},
        distribution_class=MaskedCategorical,
        return_log_prob=True,
    )
    critic = ValueOperator(MLP(context, 1, num_cells=[64, 64], activation_class=nn.ReLU), in_keys=["context"])
    # There is no discount, since the plain sum of the rewards gives the objective.
    add_advantages = GAE(gamma=1.0, lmbda=GAE_LAMBDA, value_network=critic)
    ppo = ClipPPOLoss(actor, critic, entropy_coeff=ENTROPY_WEIGHT, normalize_advantage=True)
    optimiser = torch.optim.Adam(ppo.parameters(), LEARNING_RATE)

    batch = ENVS * ROLLOUT_STEPS
    collector = Collector(env, actor, frames_per_batch=batch, auto_register_policy_transforms=False)
    for done, rollout in zip(range(0, steps, batch), collector, strict=False):
        optimiser.param_groups[0]["lr"] = LEARNING_RATE * (1 - done / steps)
        with torch.no_grad():
            transitions = add_advantages(rollout).reshape(-1)
        for _ in range(EPOCHS):
            for chosen in torch.randperm(batch).split(MINIBATCH):
                losses = ppo(transitions[chosen])
                optimiser.zero_grad()
                (losses["loss_objective"] + losses["loss_critic"] + losses["loss_entropy"]).backward()
                nn.utils.clip_grad_norm_(ppo.parameters(), 0.5)
                optimiser.step()
    collector.shutdown()
    return tg.Policy(scorer.act, name="torchrl-ppo")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Train TorchRL's PPO, and compare it with the baselines.")
    parser.add_argument("--steps", type=int, default=500_000, help="the number of training steps")
    parser.add_argument("--instances", type=int, default=100, help="the number of instances to evaluate on")
    parser.add_argument("--seed", type=int, default=0, help="the seed of the training")
    arguments = parser.parse_args()
    policy = train(arguments.steps, arguments.seed)
    evaluation = tg.evaluate(ENV_ID, [policy, "rule", "ga", "random"], preset=PRESET, instances=arguments.instances)
    print(evaluation)
