"""Masked PPO in one file, in the manner of CleanRL, compared with `rule` and `ga`.

Usage: python examples/recipes/cleanrl_ppo.py [--steps N] [--instances N] [--seed N]
"""

import argparse
from collections.abc import Mapping
from typing import Any

import gymnasium as gym
import torch
from torch import Tensor, nn
from torch.distributions import Categorical

import terminal_gym as tg

ENV_ID, PRESET = "TerminalGym/QuayCrane-v0", "medium"
FIRST_TRAINING_SEED = 1_000_000  # the evaluation's instances have the seeds from 0 up
ENVS, ROLLOUT_STEPS, EPOCHS, MINIBATCH = 64, 32, 3, 512
LEARNING_RATE, GAE_LAMBDA, CLIP, ENTROPY_WEIGHT, VALUE_WEIGHT = 3e-3, 0.95, 0.2, 0.003, 0.5


def mlp(inputs: int) -> nn.Module:
    return nn.Sequential(nn.Linear(inputs, 64), nn.ReLU(), nn.Linear(64, 64), nn.ReLU(), nn.Linear(64, 1))


def tensors(observation: Mapping[str, Any]) -> dict[str, Tensor]:
    return {key: torch.tensor(array) for key, array in observation.items()}


class Agent(nn.Module):
    """Scores every row with the same network, because a row's index has no fixed meaning."""

    def __init__(self, features: int, context: int) -> None:
        super().__init__()
        self.actor, self.critic = mlp(features + context), mlp(context)

    def distribution(self, observation: Mapping[str, Tensor]) -> Categorical:
        rows = observation["candidates"]
        context = observation["context"].unsqueeze(-2).expand(*rows.shape[:-1], -1)
        scores = self.actor(torch.cat([rows, context], -1)).squeeze(-1)
        return Categorical(logits=scores.masked_fill(observation["mask"] == 0, -torch.inf))

    def value(self, observation: Mapping[str, Tensor]) -> Tensor:
        return self.critic(observation["context"]).squeeze(-1)

    @torch.no_grad()
    def act(self, observation: Mapping[str, Any]) -> int:
        return int(self.distribution(tensors(observation)).mode)


@torch.no_grad()
def collect(
    agent: Agent, envs: gym.vector.VectorEnv[Any, Any, Any], observation: dict[str, Tensor]
) -> tuple[dict[str, Tensor], dict[str, Tensor]]:
    """Play one rollout, and return its transitions and the observation that follows them."""
    steps = []
    for _ in range(ROLLOUT_STEPS):
        distribution = agent.distribution(observation)
        action = distribution.sample()
        following, reward, terminated, _, _ = envs.step(action.numpy())  # episodes are never truncated
        step = observation | {"action": action, "log_prob": distribution.log_prob(action)}
        steps.append(step | {"reward": torch.tensor(reward).float(), "goes_on": torch.tensor(~terminated)})
        observation = tensors(following)

    # Generalised advantage estimation. It has no discount, since the plain sum of the rewards gives the objective.
    next_value, advantage = agent.value(observation), torch.zeros(ENVS)
    for step in reversed(steps):
        value = agent.value(step)
        advantage = step["reward"] - value + step["goes_on"] * (next_value + GAE_LAMBDA * advantage)
        step["advantage"], step["return"], next_value = advantage, advantage + value, value
    return {key: torch.cat([step[key] for step in steps]) for key in steps[0]}, observation


def loss(agent: Agent, batch: Mapping[str, Tensor]) -> Tensor:
    distribution = agent.distribution(batch)
    ratio = (distribution.log_prob(batch["action"]) - batch["log_prob"]).exp()
    advantage = (batch["advantage"] - batch["advantage"].mean()) / (batch["advantage"].std() + 1e-8)
    gain = torch.min(ratio * advantage, ratio.clamp(1 - CLIP, 1 + CLIP) * advantage)
    value_error = (agent.value(batch) - batch["return"]).square()
    return (VALUE_WEIGHT * value_error - gain - ENTROPY_WEIGHT * distribution.entropy()).mean()


def train(steps: int, seed: int) -> tg.Policy:
    torch.manual_seed(seed)
    # With "SameStep", every step is a real transition. The default mode spends a step on each reset.
    envs = gym.make_vec(ENV_ID, ENVS, preset=PRESET, autoreset_mode="SameStep")
    observation = tensors(envs.reset(seed=FIRST_TRAINING_SEED + ENVS * seed)[0])
    agent = Agent(observation["candidates"].shape[-1], observation["context"].shape[-1])
    optimiser = torch.optim.Adam(agent.parameters(), LEARNING_RATE)

    for done in range(0, steps, ENVS * ROLLOUT_STEPS):
        optimiser.param_groups[0]["lr"] = LEARNING_RATE * (1 - done / steps)
        rollout, observation = collect(agent, envs, observation)
        for _ in range(EPOCHS):
            for chosen in torch.randperm(ENVS * ROLLOUT_STEPS).split(MINIBATCH):
                optimiser.zero_grad()
                loss(agent, {key: values[chosen] for key, values in rollout.items()}).backward()
                nn.utils.clip_grad_norm_(agent.parameters(), 0.5)
                optimiser.step()
    envs.close()
    return tg.Policy(agent.act, name="cleanrl-ppo")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Train a masked PPO, and compare it with the baselines.")
    parser.add_argument("--steps", type=int, default=500_000, help="the number of training steps")
    parser.add_argument("--instances", type=int, default=100, help="the number of instances to evaluate on")
    parser.add_argument("--seed", type=int, default=0, help="the seed of the training")
    arguments = parser.parse_args()
    policy = train(arguments.steps, arguments.seed)
    evaluation = tg.evaluate(ENV_ID, [policy, "rule", "ga", "random"], preset=PRESET, instances=arguments.instances)
    print(evaluation)
