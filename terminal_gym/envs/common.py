"""The code that the single, vector and Stable-Baselines3 interfaces share."""

import copy
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from numpy.typing import NDArray

from terminal_gym.api.register import resolve_environment
from terminal_gym.checker import checked_result
from terminal_gym.engine.batch import Batch
from terminal_gym.engine.sources import admitted, setting_names, source_of
from terminal_gym.engine.staged_batch import batch_of
from terminal_gym.errors import NoScheduleError, UnknownKeywordError, unknown
from terminal_gym.formats.read import read
from terminal_gym.model.instance import Instance
from terminal_gym.model.result import Result
from terminal_gym.model.variants import Reward

METADATA: dict[str, Any] = {"render_modes": ["rgb_array"], "render_fps": 4}
# The objective until an episode ends. Unlike NaN it equals itself, and unlike 0 it never passes for a good result.
NO_OBJECTIVE = math.inf
_SOURCE_ARGUMENTS = ("preset", "instance", "instances", "order")


def new_batch(env_id: str, size: int, reward: Reward | None = None, strict: bool = False, **arguments: Any) -> Batch:
    """Make the batch of `size` episodes that an environment's id and arguments describe."""
    problem, environment = resolve_environment(env_id)
    known = [*setting_names(problem, environment), *_SOURCE_ARGUMENTS]
    for name in arguments:
        if name not in known:
            raise UnknownKeywordError(f"unexpected keyword argument {name!r}: {unknown('setting', name, known)}")
    reward = (getattr(environment, "reward", None) or "dense") if reward is None else reward
    return batch_of(source_of(problem, environment, **arguments), size, reward, strict)


def modes_in(batch: Batch, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of an environment's arguments that are modes, and so apply to any instance that it plays."""
    return {name: arguments[name] for name in batch.source.problem.modes if name in arguments}


def chosen_instance(
    batch: Batch, env_id: str, modes: Mapping[str, Any], options: Mapping[str, Any] | None
) -> Instance | None:
    """Return the instance that the options of `reset` ask for, if any, once it is known to fit the environment."""
    if not options or options.get("instance") is None:
        return None
    instance = admitted(*resolve_environment(env_id), read(options["instance"]), modes)
    batch.require_fit(instance)
    return instance


def observation_space(batch: Batch) -> spaces.Space[Any]:
    dynamics = batch.dynamics
    return spaces.Dict(
        {
            "candidates": spaces.Box(-1.0, 1.0, (batch.max_rows, len(dynamics.features)), np.float32),
            "context": spaces.Box(-1.0, 1.0, (len(dynamics.context),), np.float32),
            "mask": spaces.MultiBinary(batch.max_rows),
        }
    )


def copy_sharing_spec(env: Any, memo: dict[int, Any]) -> Any:
    """Return a deep copy of an environment that shares its spec, whose arguments may list thousands of instances."""
    twin = memo[id(env)] = copy.copy(env)
    memo[id(env.spec)] = env.spec
    vars(twin).update(copy.deepcopy(vars(env), memo))
    return twin


def checked_render_mode(render_mode: str | None) -> str | None:
    if render_mode is not None and render_mode not in METADATA["render_modes"]:
        raise unknown("render mode", render_mode, METADATA["render_modes"])
    return render_mode


def require_reset(batch: Batch) -> None:
    """Raise `ResetNeeded` unless every environment of the batch has been reset."""
    if not batch.ready:
        raise ResetNeeded("call reset() first")


def finished_result(batch: Batch, env: int) -> Result:
    """Return the checked schedule of one environment's finished episode."""
    _require_ended(batch, env, "result")
    return checked_result(*batch.schedule(env), solver="episode")


def realised_instance(batch: Batch, env: int) -> Instance:
    """Return the instance of one environment's finished episode, with the times that actually occurred."""
    _require_ended(batch, env, "realised instance")
    return batch.instance(env).as_realised()


def _require_ended(batch: Batch, env: int, wanted: str) -> None:
    require_reset(batch)
    if batch.rows[env] > 0:
        raise NoScheduleError(f"the episode has not ended, so it has no {wanted} yet")


def picture(batch: Batch, env: int) -> NDArray[np.uint8]:
    """Render one environment's schedule so far as RGB pixels."""
    from terminal_gym.api.plot import frame  # here, so that only rendering loads Matplotlib

    require_reset(batch)
    instance, so_far = batch.schedule(env)
    return frame(instance.as_realised(), so_far)
