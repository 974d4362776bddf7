"""Creates the environments that need an optional package, which is imported only then."""

from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from terminal_gym.errors import InputError

if TYPE_CHECKING:
    from terminal_gym.envs.multi_agent import MultiAgentEnv


def multi_agent_env(env_id: str, **arguments: Any) -> "MultiAgentEnv":
    """Create a PettingZoo AEC environment, whose agents share one reward. It needs the extra `pettingzoo`.

    Args:
        env_id: An environment that has several agents. Those of "Port-v0" are "berths", "vehicles" and "yard".
        **arguments: The environment's usual arguments, such as `preset`, `instance`, `reward` and `render_mode`.

    Returns:
        The environment, without wrappers.

    Raises:
        InputError: PettingZoo is not installed, the environment has only one agent, or an argument is invalid.

    Example:
        >>> import terminal_gym as tg
        >>> env = tg.multi_agent_env("Port-v0", preset="small")
        >>> env.reset(seed=0)
        >>> for agent in env.agent_iter():
        ...     observation, reward, terminated, truncated, info = env.last()
        ...     env.step(None if terminated else env.action_space(agent).sample(observation["action_mask"]))
        >>> env.result().objective == info["objective"]
        True
    """
    if find_spec("pettingzoo") is None:
        raise InputError('multi_agent_env needs PettingZoo: pip install "terminal-gym[pettingzoo]"')
    from terminal_gym.envs.multi_agent import MultiAgentEnv

    return MultiAgentEnv(env_id, **arguments)
