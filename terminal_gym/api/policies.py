"""Runs a user's function of an observation, or a trained model, as a solver."""

import copy
import inspect
import operator
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from terminal_gym.api.register import resolve_environment
from terminal_gym.base.user_code import user_errors
from terminal_gym.engine.batch import Batch, Observation
from terminal_gym.engine.rollouts import best_rollout
from terminal_gym.errors import InputError, quote
from terminal_gym.live.solvers import dispatches
from terminal_gym.model.instance import Instance
from terminal_gym.model.problem import Problem, Table
from terminal_gym.model.result import Result
from terminal_gym.registry import PortableId, find_problem

# The parts of a Stable-Baselines3 model that are large or cannot be pickled, and that `predict` does not use.
_TRAINING_ONLY = ("env", "_vec_normalize_env", "_logger", "rollout_buffer", "replay_buffer")


class Policy:
    """Makes a solver of your own policy, for `solve`, `evaluate` and `Dispatcher`.

    The policy plays one episode on each instance, and sees what it would see in the environment.

    Args:
        actor: A function from one observation to the index of a legal action, or a Stable-Baselines3 or sb3-contrib
            model, which then acts deterministically. A model with `RowPolicy` plays instances of any size. Any other
            model plays those that fit its observation space. If it takes no masks and chooses a masked action, action
            0 is taken, as in the environment.
        name: The name in results, tables and errors. The default is the name of the function or of the model's class.
        env_id: The environment whose observations the policy takes, if the problem has several versions. By default a
            model or an agent's `act` gets the version that it was trained on. Any other function gets the version that
            `evaluate` samples from, and otherwise `-v0`.

    Raises:
        InputError: `actor` is neither a function nor a model of the environments' own observations, `name` is not
            text, or `env_id` is unknown. A policy that raises an error, chooses no legal action or does not fit the
            instance gets an `InputError` when it runs.

    Example:
        >>> import terminal_gym as tg
        >>> first = tg.Policy(lambda observation: 0, name="first")
        >>> tg.solve(tg.example("quay-10-tasks"), first).solver
        'first'
    """

    def __init__(self, actor: Any, name: str | None = None, env_id: str | None = None) -> None:
        if name is not None and not (isinstance(name, str) and name.strip() and name.isprintable()):
            raise InputError(f"a policy's name must be one line of text, not {quote(name)}")
        is_model = hasattr(actor, "predict") and hasattr(actor, "observation_space")
        if isinstance(actor, type) or not (is_model or callable(actor)):
            raise InputError(f"a policy is a function of an observation, or a trained model, not {quote(repr(actor))}")
        self.__name__: str = name or getattr(actor, "__name__", type(actor).__name__)
        self._actor: Any = actor._actor if isinstance(actor, Policy) else _Model(actor) if is_model else actor
        self._env_id: str | None = actor._env_id if isinstance(actor, Policy) else None
        if env_id is not None:
            self._env_id = PortableId(resolve_environment(env_id)[1].id)

    def __call__(self, observation: Observation) -> int:
        """Return the legal action that the policy takes after one observation. A recurrent model starts afresh."""
        return Player(self, self.__name__).choose(observation)

    def __repr__(self) -> str:
        return f"<Policy {self.__name__}>"


def in_environment(policy: Policy, env_id: str) -> Policy:
    """Return a policy that takes the observations of `env_id`, unless `policy` already knows its version."""
    return policy if policy._env_id or _columns_of(policy) else Policy(policy, env_id=env_id)


def _columns_of(policy: Policy) -> tuple[int, int] | None:
    """Return the numbers of features and of context features that a model or an agent takes."""
    if isinstance(policy._actor, _Model):
        return policy._actor.columns
    agent: Any = getattr(policy._actor, "__self__", None)
    is_agent = hasattr(agent, "feature_names") and hasattr(agent, "context_names")
    return (len(agent.feature_names), len(agent.context_names)) if is_agent else None


def _version_for(policy: Policy, problem: Problem) -> Problem:
    """Return the version of the problem whose observations the policy takes."""
    if policy._env_id is not None:
        version = resolve_environment(policy._env_id)[0]
        if version.name != problem.name:
            raise InputError(f"the policy {policy.__name__} belongs to {version.name}, not to {problem.name}")
        return version
    by_columns = {(len(one.dynamics.features), len(one.dynamics.context)): one for one in reversed(problem.versions)}
    return by_columns.get(_columns_of(policy) or (0, 0), problem)


class Player:
    """A `Policy` during one episode, as a policy for a batch of one. `name` is for error messages."""

    def __init__(self, policy: Policy, name: str) -> None:
        self._actor, self._name = policy._actor, name
        self._memory: Any = None  # of a recurrent model

    def __call__(self, batch: Batch) -> Table:
        return np.array([self.choose(sole_observation(batch))])

    def choose(self, observation: Observation) -> int:
        legal = int(observation["mask"].sum())  # first, because the user's code may change the arrays
        with user_errors(f"the policy {self._name}"):
            if not isinstance(self._actor, _Model):
                return legal_action(self._actor(observation), legal)
            action, self._memory = self._actor.predict(observation, self._memory)
            return legal_action(action, legal)


class _Model:
    """A Stable-Baselines3 model, known only by its attributes so that torch is never imported here."""

    def __init__(self, model: Any) -> None:
        parts = getattr(model.observation_space, "spaces", None)
        normalised = getattr(getattr(model, "_vec_normalize_env", None), "norm_obs", False)
        shapes: Any = {key: part.shape or () for key, part in parts.items()} if isinstance(parts, dict) else {}
        if normalised or {key: len(shapes[key]) for key in shapes} != {"candidates": 2, "context": 1, "mask": 1}:
            raise InputError(
                f"the {type(model).__name__} model takes other observations than the environments give; "
                "pass a function that converts each observation and calls the model"
            )
        self._model = model
        (self._rows, features), (context,) = shapes["candidates"], shapes["context"]
        self.columns: tuple[int, int] = features, context
        self._any_size = getattr(getattr(model, "policy", model), "any_size", False)
        self._takes_masks = "action_masks" in inspect.signature(model.predict).parameters

    def predict(self, observation: Observation, memory: Any) -> tuple[Any, Any]:
        """Return the model's action and its new recurrent state."""
        observation = self._fitted(observation)
        mask = observation["mask"] != 0
        options = {"action_masks": mask} if self._takes_masks else {}
        options |= {} if memory is None else {"state": memory}
        action, memory = self._model.predict(observation, deterministic=True, **options)
        # A model without masks has learnt in an environment that replaces a masked action by action 0.
        return 0 if action in np.flatnonzero(~mask) else action, memory

    def _fitted(self, observation: Observation) -> Observation:
        """Pad an observation to the model's size. Refuse one of another problem, or one that is too large."""
        (rows, features), context = observation["candidates"].shape, len(observation["context"])
        if (features, context) != self.columns:
            raise InputError(
                f"the model belongs to another problem: it takes {self.columns[0]} features of an action and "
                f"{self.columns[1]} of the context, and this problem has {features} and {context}"
            )
        if self._any_size:
            return observation
        if rows > self._rows:
            raise InputError(f"the model has room for {self._rows} actions, and this instance needs {rows}")
        return observation | {
            "candidates": np.pad(observation["candidates"], ((0, self._rows - rows), (0, 0))),
            "mask": np.pad(observation["mask"], (0, self._rows - rows)),
        }

    def __getstate__(self) -> dict[str, Any]:
        model = copy.copy(self._model)
        if hasattr(model, "_excluded_save_params"):
            vars(model).update(dict.fromkeys(vars(model).keys() & _TRAINING_ONLY))
        return vars(self) | {"_model": model}

    def __deepcopy__(self, memo: Any) -> Self:
        return self  # playing does not change a model, and torch cannot copy one that has just been trained


def solver_of(policy: Policy, name: str, stochastic: bool) -> Callable[..., Any]:
    """Return the solver function that plays `policy`, for a stochastic or a deterministic problem."""

    @dispatches
    def dispatch(realisation: Instance) -> Player:
        return Player(policy, name)

    def plan(instance: Instance) -> Result:
        player, version = Player(policy, name), _version_for(policy, find_problem(instance.problem))
        return best_rollout(instance, lambda batch, first: player(batch), version=version)

    return dispatch if stochastic else plan


def sole_observation(batch: Batch) -> Observation:
    """Return the observation of a batch of one, with no leading axis."""
    return {name: array[0] for name, array in batch.observe().items()}


def legal_action(action: Any, legal: int) -> int:
    """Return a user's action as an int. Raise `InputError` unless it is one of the first `legal` rows."""
    try:
        row = operator.index(action)
    except TypeError:
        raise InputError(f"must return an action as one whole number, not {quote(repr(action))}") from None
    if not 0 <= row < legal:
        raise InputError(f"chose action {row}; the mask allows actions 0 to {legal - 1}")
    return row
