"""`RowNetwork` as a policy for sb3-contrib's `MaskablePPO`."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from sb3_contrib.common.maskable.distributions import MaskableCategoricalDistribution, MaskableDistribution
from sb3_contrib.common.maskable.policies import MaskableMultiInputActorCriticPolicy
from stable_baselines3.common.preprocessing import get_flattened_obs_dim, preprocess_obs
from stable_baselines3.common.torch_layers import CombinedExtractor
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor

from terminal_agents.inference.observations import KEYS, as_batch
from terminal_agents.inference.weights import shapes
from terminal_agents.network import RowNetwork
from terminal_gym.base.schema import whole_number
from terminal_gym.errors import InputError, located, note, quote

# The options of sb3-contrib's network that `RowNetwork` cannot follow, with the values that describe it.
_FIXED_OPTIONS = {"activation_fn": torch.nn.ReLU, "ortho_init": True, "features_extractor_class": CombinedExtractor}
_MOST_UNITS = 2**16


class RowPolicy(MaskableMultiInputActorCriticPolicy):
    """A `MaskablePPO` policy that scores every legal action with the same small network.

    An action's score depends on its own features, on the context, and on a mean over all legal actions. The weights
    therefore do not depend on the number of actions, and `predict` takes observations of any size of the problem. The
    policy reads the mask from the observation, so `predict` needs no `action_masks`.

    The network also reads any key that a wrapper adds to the observation. An array of the shape rows × n gives each
    action n more features. Any other key is flattened, and joins the context.

    Pass the class to `MaskablePPO`, which supplies the first three arguments. Give the others in `policy_kwargs`.

    Args:
        observation_space: The environment's `Dict` space, with `candidates`, `context` and `mask`.
        action_space: The environment's `Discrete` space.
        lr_schedule: The learning rate, as a function of the fraction of the training that remains.
        width: The number of units in the hidden layers that `net_arch` does not set.
        **options: Further arguments of sb3-contrib's policy, such as `optimizer_kwargs`. In `net_arch`, `pi` lists the
            layers that encode each action, `vf` lists those of the value head, and a plain list sets both.
            `activation_fn`, `ortho_init` and `features_extractor_class` are ignored, with a warning.

    Raises:
        InputError: The observation lacks one of its three keys, or `net_arch` is invalid.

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
        self.width, self._given_arch = width, options.get("net_arch")
        for name, fixed in _FIXED_OPTIONS.items():
            if options.get(name, fixed) != fixed:
                warnings.warn(f"RowPolicy has a network of its own, so it ignores {name}", stacklevel=2)
        super().__init__(observation_space, action_space, lr_schedule, **options)

    def _build(self, lr_schedule: Schedule) -> None:
        parts: Any = getattr(self.observation_space, "spaces", {})
        if missing := [key for key in KEYS if key not in parts]:
            raise InputError(f"RowPolicy needs a dict observation with the key {missing[0]}")
        (rows, self._features), (self._context,) = parts["candidates"].shape, parts["context"].shape
        added = {key: part for key, part in parts.items() if key not in KEYS}
        self._row_parts = {key: part for key, part in added.items() if part.shape[:-1] == (rows,)}
        self._context_parts = {key: part for key, part in added.items() if key not in self._row_parts}
        self._build_network(lr_schedule(1), *(() if self._given_arch is None else _layers_of(self.net_arch)))

    def _build_network(self, learning_rate: float, *layers: list[int]) -> None:
        features = self._features + sum(part.shape[1] for part in self._row_parts.values())
        context = self._context + sum(map(get_flattened_obs_dim, self._context_parts.values()))
        self.network = RowNetwork(features, context, self.width, *layers)
        options: dict[str, Any] = {"lr": learning_rate, **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **options)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return (
            super()._get_constructor_parameters() | _FIXED_OPTIONS | {"width": self.width, "net_arch": self._given_arch}
        )

    def load_state_dict(self, state_dict: Mapping[str, Any], *arguments: Any, **options: Any) -> Any:
        """Load weights. Those of the default network make the policy drop its `net_arch` and its added keys.

        A saved model may name either and yet hold the default network, if an earlier release trained it.

        Args:
            state_dict: The weights, by name.
            *arguments: The further arguments of torch's method.
            **options: The further arguments of torch's method, by name.

        Returns:
            The names that are missing and those that are unexpected, as torch lists them.
        """
        default = {
            f"network.{name}": shape for name, shape in shapes(self._features, self._context, self.width).items()
        }
        if _shapes_of(state_dict) == default != _shapes_of(self.state_dict()):
            note("the weights are those of the default network, so net_arch and added keys are ignored")
            device, self._given_arch, self._row_parts, self._context_parts = self.device, None, {}, {}
            self._build_network(self.optimizer.param_groups[0]["lr"])
            self.to(device)
        return super().load_state_dict(state_dict, *arguments, **options)

    def obs_to_tensor(self, observation: Any) -> tuple[dict[str, Tensor], bool]:
        """Convert what `predict` was given into a batch of tensors.

        Args:
            observation: One observation or a batch, with any number of rows.

        Returns:
            The tensors, and whether `observation` was a batch.

        Raises:
            InputError: The observation is malformed, or has the features of another problem.
        """
        arrays, batched = as_batch(observation, self._features, self._context)
        size, rows = arrays["mask"].shape
        for key, part in (self._row_parts | self._context_parts).items():
            shape = (size, rows, part.shape[1]) if key in self._row_parts else (size, *part.shape)
            if key not in observation or np.size(observation[key]) != math.prod(shape):
                raise InputError(f"the observation needs {quote(key)}, with the shape {shape[0 if batched else 1 :]}")
            arrays[key] = np.reshape(observation[key], shape)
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
        return self.network(self._joined(obs))[1]

    def _log_probs_and_values(self, observation: dict[str, Tensor], action_masks: Any) -> tuple[Tensor, Tensor]:
        mask = observation["mask"] != 0
        if action_masks is not None:  # a wrapper may forbid more than the environment does
            mask &= torch.as_tensor(action_masks, device=mask.device).reshape(mask.shape) != 0
        scores, values = self.network(self._joined(observation) | {"mask": mask})
        return scores.log_softmax(1), values

    def _joined(self, observation: dict[str, Tensor]) -> dict[str, Tensor]:
        """Append the keys that wrappers have added to the candidates and to the context."""
        joined = dict(observation)
        for target, parts in (("candidates", self._row_parts), ("context", self._context_parts)):
            for key, part in parts.items():
                added: Any = preprocess_obs(observation[key], part, self.normalize_images)
                joined[target] = torch.cat((joined[target], added.reshape(*joined[target].shape[:-1], -1)), -1)
        return joined


def _layers_of(net_arch: Any) -> list[list[int]]:
    """Return the units of the rows' layers and of the value head's, from either form of `net_arch`."""
    both = [net_arch.get("pi", []), net_arch.get("vf", [])] if isinstance(net_arch, dict) else [net_arch] * 2
    with located("net_arch"):
        if not all(isinstance(layers, list | tuple) for layers in both):
            raise InputError(f"must be a list of layer sizes, or a dict of them for pi and vf, not {quote(net_arch)}")
        return [[whole_number(units, 1, _MOST_UNITS) for units in layers] for layers in both]


def _shapes_of(weights: Mapping[str, Tensor]) -> dict[str, tuple[int, ...]]:
    return {name: tuple(tensor.shape) for name, tensor in weights.items()}
