"""The row network as a policy for sb3-contrib's `MaskablePPO`."""

from typing import Any

import torch
from gymnasium import spaces
from sb3_contrib.common.maskable.distributions import MaskableDistribution
from sb3_contrib.common.maskable.policies import MaskableMultiInputActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor

from terminal_agents.network import RowNetwork


class RowPolicy(MaskableMultiInputActorCriticPolicy):
    """Use as `MaskablePPO(RowPolicy, env)`. It reads the mask from the observation."""

    def __init__(
        self,
        observation_space: spaces.Dict,
        action_space: spaces.Discrete[Any],
        lr_schedule: Schedule,
        width: int = 64,
        **options: Any,
    ) -> None:
        self.width = width
        super().__init__(observation_space, action_space, lr_schedule, **options)

    def _build(self, lr_schedule: Schedule) -> None:
        parts: Any = self.observation_space
        self.network = RowNetwork(parts["candidates"].shape[1], parts["context"].shape[0], self.width)
        options: dict[str, Any] = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **options)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | {"width": self.width}

    def forward(self, obs: Any, deterministic: bool = False, action_masks: Any = None) -> tuple[Tensor, Tensor, Tensor]:
        log_chances, values = self._log_chances(obs, action_masks)
        # The largest of the scores plus Gumbel noise is a draw from their softmax.
        noise = 0.0 if deterministic else -torch.rand_like(log_chances).clamp_(min=1e-20).log_().neg_().log_()
        actions = (log_chances + noise).argmax(1)
        return actions, values, log_chances.gather(1, actions[:, None]).squeeze(1)

    def evaluate_actions(self, obs: Any, actions: Tensor, action_masks: Any = None) -> tuple[Tensor, Tensor, Tensor]:
        log_chances, values = self._log_chances(obs, action_masks)
        entropy = -(log_chances.exp() * log_chances).sum(1)
        return values, log_chances.gather(1, actions[:, None]).squeeze(1), entropy

    def get_distribution(self, obs: Any, action_masks: Any = None) -> MaskableDistribution:
        return self.action_dist.proba_distribution(action_logits=self._log_chances(obs, action_masks)[0])

    def predict_values(self, obs: Any) -> Tensor:
        return self.network(obs)[1]

    def _log_chances(self, observation: dict[str, Tensor], action_masks: Any) -> tuple[Tensor, Tensor]:
        mask = observation["mask"] != 0
        if action_masks is not None:  # a wrapper may forbid more than the environment does
            mask &= torch.as_tensor(action_masks, device=mask.device).reshape(mask.shape) != 0
        scores, values = self.network(observation | {"mask": mask})
        return scores.log_softmax(1), values
