"""The PettingZoo environment, in which several agents share one episode. Only this module imports PettingZoo."""

from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from pettingzoo import AECEnv

from terminal_gym.api.register import resolve_environment
from terminal_gym.engine.states import state_at
from terminal_gym.envs import common
from terminal_gym.envs.single import TerminalEnv
from terminal_gym.errors import InputError
from terminal_gym.model.instance import Instance
from terminal_gym.model.result import Result


class MultiAgentEnv(AECEnv):  # type: ignore[misc]
    """A PettingZoo AEC environment in which each agent takes one kind of decision. `multi_agent_env` creates it.

    The agent whose decision is due acts next, so an agent may act many times in a row. Every agent receives the reward
    of every step. An observation is `{"observation": {"candidates": …, "context": …}, "action_mask": …}`, with the
    arrays of `TerminalEnv`. An agent that is not to act sees the context, and zeros in the other two.

    Args:
        env_id: The environment's id.
        render_mode: "rgb_array" to enable `render`, or None.
        **arguments: The arguments of `TerminalEnv`, such as `preset`, `instance`, `reward` and `strict`.

    Attributes:
        possible_agents (list[str]): In a port, "berths", "vehicles" and "yard".
        feature_names (tuple[str, ...]): The names of the columns of `candidates`.
        context_names (tuple[str, ...]): The names of the entries of `context`.

    Raises:
        InputError: The environment is unknown or has only one agent, or an argument is unknown or invalid.

    Example:
        >>> import terminal_gym as tg
        >>> env = tg.multi_agent_env("Port-v0", instance=tg.example("port-3-calls"))
        >>> env.reset(seed=0)
        >>> env.agent_selection, env.describe_actions()
        ('berths', ['A berths next'])
    """

    def __init__(self, env_id: str, render_mode: str | None = None, **arguments: Any) -> None:
        super().__init__()
        self._problem, environment = resolve_environment(env_id)
        if not self._problem.agents:
            raise InputError(f"{environment.id} has only one agent; TerminalGym/Port-v0 has several")
        self._env = TerminalEnv(env_id, render_mode, **arguments)
        self.metadata = common.METADATA | {"name": environment.id, "is_parallelizable": False}
        self.render_mode = render_mode
        self.feature_names, self.context_names = self._env.feature_names, self._env.context_names
        self.possible_agents = list(self._problem.agents)
        self.agents: list[str] = []
        # Each agent has its own spaces, so that seeding one leaves the others alone.
        self.observation_spaces = {agent: self._new_observation_space() for agent in self.possible_agents}
        self.action_spaces = {agent: spaces.Discrete(self._env._batch.max_rows) for agent in self.possible_agents}

    def _new_observation_space(self) -> spaces.Dict:
        parts: Any = common.observation_space(self._env._batch)
        seen = spaces.Dict({name: parts[name] for name in ("candidates", "context")})
        return spaces.Dict({"observation": seen, "action_mask": spaces.Box(0, 1, parts["mask"].shape, np.int8)})

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        """Return the observation space of `agent`. All agents' spaces are equal."""
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        """Return the action space of `agent`: the indices of the rows of `candidates`."""
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        """Start a new episode. `seed` and `options` are those of `TerminalEnv.reset`."""
        self._observation, info = self._env.reset(seed=seed, options=options)
        self.agents = self.possible_agents.copy()
        self._cumulative_rewards = dict.fromkeys(self.agents, 0.0)
        self._share(0.0, False, info)

    def step(self, action: Any) -> None:
        """Take the `action` of the selected agent. Once the episode has ended, each agent's last action is None.

        Raises:
            InputError: The action is outside the action space, or is masked and `strict` is set.
            ResetNeeded: No episode is running.
        """
        if not self.agents:
            raise ResetNeeded("no episode is running; call reset()")
        if self.terminations[self.agent_selection]:
            self._was_dead_step(action)
            return
        self._observation, reward, ended, _, info = self._env.step(action)
        self._cumulative_rewards[self.agent_selection] = 0.0
        self._share(reward, ended, info)

    def _share(self, reward: float, ended: bool, info: dict[str, Any]) -> None:
        """Give every agent the outcome of a step, and select the one that decides next."""
        self.rewards = dict.fromkeys(self.agents, reward)
        self.terminations, self.truncations = dict.fromkeys(self.agents, ended), dict.fromkeys(self.agents, False)
        self.infos = {agent: info.copy() for agent in self.agents}
        self._accumulate_rewards()
        deciding = 0 if ended else self._problem.deciding_agent(state_at(self._env._batch.states, 0))
        self.agent_selection = self.possible_agents[deciding]

    def observe(self, agent: str) -> dict[str, Any]:
        """Return the observation of `agent`, in new arrays."""
        common.require_reset(self._env._batch)
        own = np.copy if agent == self.agent_selection else np.zeros_like
        seen = {"candidates": own(self._observation["candidates"]), "context": self._observation["context"].copy()}
        return {"observation": seen, "action_mask": own(self._observation["mask"])}

    def render(self) -> Any:
        """Return a picture of the schedule so far as a uint8 RGB array, or None if there is no `render_mode`."""
        return self._env.render()

    def close(self) -> None:
        """Do nothing, since the environment holds no window or file."""

    def describe_actions(self) -> list[str]:
        """Return a description of each legal action of the selected agent, using the instance's own ids."""
        return self._env.describe_actions()

    @property
    def instance(self) -> Instance:
        """The instance of the running or just finished episode, with its planned times."""
        return self._env.instance

    def realised_instance(self) -> Instance:
        """Return the finished episode's instance with the times that occurred, or raise `NoScheduleError`."""
        return self._env.realised_instance()

    def result(self) -> Result:
        """Return the finished episode's schedule, which has passed the checker, or raise `NoScheduleError`."""
        return self._env.result()
