"""The `Problem` that connects the whole terminal to the framework."""

from dataclasses import dataclass
from typing import Any

from terminal_gym.live import chance
from terminal_gym.model.instance import Instance
from terminal_gym.model.problem import Dynamics, Environment, Problem, State
from terminal_gym.problems.port import dynamics, estimates, features, forks, generator, loading, results, state
from terminal_gym.problems.port.bounds import lower_bound
from terminal_gym.problems.port.checker import check
from terminal_gym.problems.port.dispatching import PortControls
from terminal_gym.problems.port.formats import layout_fields
from terminal_gym.problems.port.instance import PortInstance
from terminal_gym.problems.port.lookahead import PortLookAhead
from terminal_gym.problems.port.metrics import metrics
from terminal_gym.problems.port.outcomes import realise
from terminal_gym.problems.port.parts import CONDITIONS
from terminal_gym.problems.port.presets import PRESETS
from terminal_gym.problems.port.variations import VARIATIONS

# An episode is far longer than a rollout, so the learners see short windows of it, and discount what lies beyond.
_WINDOWS = {
    "envs": 128,
    "gamma": 0.997,
    "warm_up": 20_000,
    "normalise_rewards": True,
    "validation": 12,
    "imitation": 0.1,
}
# A choice pays off a hundred steps later or more. With a lower λ or shorter returns, the agent gets steadily worse.
_PPO = {"gae_lambda": 0.99, "rollout_steps": 256, "minibatch": 4096, "learning_rate": 0.0004, "entropy_weight": 0.001}
_DQN = {"return_steps": 64, "gap_weight": 0.998, "exploration": 0.0, "temperature": 0.5, "learning_rate": 0.0001}

_AGENTS = ("berths", "vehicles", "yard")
# By the kind of decision, its index in `_AGENTS`.
_DECIDES = {state.WHICH_CALL: 0, state.WHICH_BERTH: 0, state.WHICH_JOB: 1, state.WHICH_CRANE: 1, state.WHICH_BLOCK: 2}


@dataclass(frozen=True, eq=False)
class _PortProblem(Problem):
    """An instance holds its own conditions and seed, so there is no separate deterministic problem."""

    def as_played(self, instance: Instance, state: State) -> Instance:
        return instance.with_seed(int(state.sim["seed"]))

    def forked(self, instance: Any, state: State, seed: int) -> Instance:
        return forks.fork(instance, state, seed)

    def realise(self, instance: PortInstance) -> PortInstance:
        return realise(instance)


PROBLEM = _PortProblem(
    name="port",
    instance_type=PortInstance,
    environments=(Environment("TerminalGym/Port-v0", "A whole terminal over weeks, from berth to gate", PRESETS),),
    dynamics=Dynamics(
        reset=dynamics.reset,
        step=dynamics.step,
        observe=features.observe,
        bound=dynamics.bound,
        estimate=estimates.estimate,
        seed=chance.choose_seed,
        features=features.FEATURES,
        context=features.CONTEXT,
        sizes=state.sizes,
        allocate=state.allocate,
        load=loading.load,
        result=results.result,
        describe=results.describe,
    ),
    generator=generator.draw,
    most_rows=generator.rows,
    check=check,
    lower_bound=lower_bound,
    metrics=metrics,
    plot="terminal_gym.problems.port.plot:draw",
    report="terminal_gym.problems.port.report",
    variations=VARIATIONS,
    layout=layout_fields,
    modes=(*CONDITIONS, "truck_weight"),
    stochastic=True,
    controls=PortControls,
    look_ahead=PortLookAhead,
    agents=_AGENTS,
    deciding_agent=lambda tables: _DECIDES[int(tables.sim["choosing"])],
    default_solver="ppo",
    training={"ppo": _WINDOWS | _PPO, "dqn": _WINDOWS | _DQN},
)
