"""`RowNetwork` as a policy for sb3-contrib's `MaskablePPO`."""

from typing import Any

import torch
from gymnasium import spaces
from sb3_contrib.common.maskable.distributions import MaskableCategoricalDistribution, MaskableDistribution
from sb3_contrib.common.maskable.policies import MaskableMultiInputActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor

from terminal_agents.inference.observations import as_batch
from terminal_agents.network import RowNetwork


class RowPolicy(MaskableMultiInputActorCriticPolicy):
    """A `MaskablePPO` policy that scores every legal action with the same small network.

    An action's score depends on its own features, on the context, and on a mean over all legal actions. The weights
    therefore do not depend on the number of actions, and `predict` takes observations of any size of the problem. The
    policy reads the mask from the observation, so `predict` needs no `action_masks`.

    Pass the class to `MaskablePPO`, which supplies the first three arguments. Give the others in `policy_kwargs`.

    Args:
        observation_space: The environment's `Dict` space, with `candidates`, `context` and `mask`.
        action_space: The environment's `Discrete` space.
        lr_schedule: The learning rate, as a function of the fraction of the training that remains.
        width: The number of units in the hidden layers.
        **options: Further arguments of sb3-contrib's policy, such as `optimizer_kwargs`. Those that shape its usual
            network, such as `net_arch`, have no effect.

    Example:
        >>> from sb3_contrib import MaskablePPO
        >>> from terminal_agents import RowPolicy, TerminalVecEnv
        >>> envs = TerminalVecEnv("TerminalGym/QuayCrane-v0", num_envs=4, preset="small")
        >>> model = MaskablePPO(RowPolicy, envs, n_steps=16, policy_kwargs={"width": 16}, seed=0).learn(64)
        >>> actions, _ = model.predict(envs.reset(), deterministic=True)
        >>> actions.shape
        (4,)
    """

    any_size = True
    """Tells callers that observations need no padding to the size of the observation space."""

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

    def obs_to_tensor(self, observation: Any) -> tuple[dict[str, Tensor], bool]:
        """Convert what `predict` was given into a batch of tensors.

        Args:
            observation: One observation or a batch, with any number of rows.

        Returns:
            The tensors, and whether `observation` was a batch.

        Raises:
            InputError: The observation is malformed, or has the features of another problem.
        """
        parts: Any = self.observation_space
        arrays, batched = as_batch(observation, parts["candidates"].shape[1], parts["context"].shape[0])
        return {key: torch.as_tensor(array.copy(), device=self.device) for key, array in arrays.items()}, batched

    def forward(self, obs: Any, deterministic: bool = False, action_masks: Any = None) -> tuple[Tensor, Tensor, Tensor]:
        """Choose a legal action for each observation in a batch.

        Args:
            obs: A batch of observations, as a dict of tensors.
            deterministic: Whether to take the most probable action instead of sampling one.
            action_masks: Optional masks (batch × actions) that forbid further actions, beside the observation's mask.

        Returns:
            The actions (batch), the states' values (batch × 1) and the actions' log-probabilities (batch).
        """
        log_probs, values = self._log_probs_and_values(obs, action_masks)
        # The Gumbel-max trick: the argmax of the scores plus Gumbel noise is a sample from their softmax.
        noise = 0.0 if deterministic else -torch.rand_like(log_probs).clamp_(min=1e-20).log_().neg_().log_()
        actions = (log_probs + noise).argmax(1)
        return actions, values, log_probs.gather(1, actions[:, None]).squeeze(1)

    def evaluate_actions(self, obs: Any, actions: Tensor, action_masks: Any = None) -> tuple[Tensor, Tensor, Tensor]:
        """Compute what PPO's loss needs for actions that were already taken.

        Args:
            obs: A batch of observations, as a dict of tensors.
            actions: The index of the action taken after each observation.
            action_masks: Optional further masks, as in `forward`.

        Returns:
            The states' values (batch × 1), the actions' log-probabilities (batch) and the entropies in nats (batch).
        """
        log_probs, values = self._log_probs_and_values(obs, action_masks)
        entropy = -(log_probs.exp() * log_probs).sum(1)
        return values, log_probs.gather(1, actions[:, None]).squeeze(1), entropy

    def get_distribution(self, obs: Any, action_masks: Any = None) -> MaskableDistribution:
        """Return the policy's distribution over actions.

        Args:
            obs: A batch of observations, as a dict of tensors.
            action_masks: Optional further masks, as in `forward`.

        Returns:
            A categorical distribution for each observation, in which masked actions have probability 0.
        """
        log_probs = self._log_probs_and_values(obs, action_masks)[0]
        return MaskableCategoricalDistribution(log_probs.shape[1]).proba_distribution(log_probs)

    def predict_values(self, obs: Any) -> Tensor:
        """Estimate the value of each state in a batch.

        Args:
            obs: A batch of observations, as a dict of tensors.

        Returns:
            The expected returns (batch × 1).
        """
        return self.network(obs)[1]

    def _log_probs_and_values(self, observation: dict[str, Tensor], action_masks: Any) -> tuple[Tensor, Tensor]:
        mask = observation["mask"] != 0
        if action_masks is not None:  # a wrapper may forbid more than the environment does
            mask &= torch.as_tensor(action_masks, device=mask.device).reshape(mask.shape) != 0
        scores, values = self.network(observation | {"mask": mask})
        return scores.log_softmax(1), values
