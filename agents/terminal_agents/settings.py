"""The learners' settings, which users change with `--set` or `settings={...}`. See docs/guides/training.md."""

from typing import Annotated, Self

from pydantic import Field, StrictBool, model_validator

from terminal_gym.base.schema import Model, whole
from terminal_gym.errors import InputError

Fraction = Annotated[float, Field(ge=0, le=1)]
Rate = Annotated[float, Field(gt=0, le=1)]
Width = Annotated[int, whole(2, 4096)]

_FINAL_RATE = 0.02  # as a fraction of the initial learning rate


def rate_factor(progress: float) -> float:
    """Return the fraction of the initial learning rate that is left as `progress` runs from 0 to 1."""
    return max(_FINAL_RATE, 1 - progress)


class LearnerSettings(Model):
    """The settings that PPO and DQN share.

    Attributes:
        envs: The number of environments that are stepped together.
        learning_rate: The initial learning rate. It falls linearly to 2% of this value.
        gamma: The discount factor.
        width: The number of units in the network's hidden layers.
        bfloat16: Whether the hidden layers compute in bfloat16 during training. With None, they do so if the processor
            has fast bfloat16 and the compiled passes, which are faster still, do not serve the `width`.
        imitation: The fraction of the run, at its start, in which the network imitates the problem's dispatching rule.
        teacher: The run folder of an agent for a part of the problem, such as a quay-crane agent for unloading. In that
            part's decisions, the network imitates this agent instead of the rule.
        lookahead_weight: In a stochastic problem, the rule is imitated as its look-ahead corrects it. This is what a
            unit of the objective counts against a unit of the rule's cost. With 0, the rule is imitated as it is.
        validation: The largest number of validation instances.
        warm_up: Before training, the dispatching rule plays a random number of steps up to this in each environment,
            so that training on very long episodes sees all their stages from the start.
        normalise_rewards: Whether each environment's rewards are centred, scaled and clipped by their recent values.
            Without that, a `gamma` below 1 rewards or penalises an action for the mere number of steps that it adds.
    """

    envs: Annotated[int, whole(1, 10**6)] = 512
    learning_rate: Rate = 3e-3
    gamma: Fraction = 1.0
    width: Width = 64
    bfloat16: StrictBool | None = None
    imitation: Annotated[float, Field(ge=0, lt=1)] = 0.0
    teacher: str | None = None
    validation: Annotated[int, whole(1, 10**5)] = 128
    warm_up: Annotated[int, whole(0, 10**8)] = 0
    normalise_rewards: StrictBool = False
    lookahead_weight: Annotated[float, Field(ge=0, le=1000)] = 0.0

    def rate_at(self, progress: float) -> float:
        """Return the learning rate at `progress`, which runs from 0 to 1 over the training after imitation."""
        return self.learning_rate * rate_factor(progress)


class PpoSettings(LearnerSettings):
    """PPO's settings, beside those of `LearnerSettings`.

    Attributes:
        rollout_steps: The steps collected from each environment between updates.
        minibatch: The transitions in each gradient step. `envs` × `rollout_steps` must not leave a remainder of one.
        epochs: The passes over each collected batch.
        gae_lambda: The λ of generalised advantage estimation. A lower value undervalues late costs.
        clip_range: How far the probability ratio may move from 1 before PPO clips it.
        entropy_weight: The initial weight of the entropy bonus. It falls linearly to 0.
        value_weight: The weight of the value loss, which is measured in units of the size of recent returns.
    """

    rollout_steps: Annotated[int, whole(2, 10**6)] = 64
    minibatch: Annotated[int, whole(2, 10**9)] = 1024
    epochs: Annotated[int, whole(1, 1000)] = 1
    gae_lambda: Fraction = 0.97
    clip_range: Annotated[float, Field(gt=0)] = 0.2
    entropy_weight: Annotated[float, Field(ge=0)] = 0.005
    value_weight: Annotated[float, Field(ge=0)] = 0.5

    @model_validator(mode="after")
    def _refuse_minibatch_of_one(self) -> Self:
        # Advantages are normalised by their standard deviation, which a single sample does not have.
        if self.envs * self.rollout_steps % self.minibatch == 1:
            raise InputError("minibatch: envs × rollout_steps would leave a last minibatch of one")
        return self


class DqnSettings(LearnerSettings):
    """DQN's settings, beside those of `LearnerSettings`. `learning_rate` and `imitation` have other defaults here.

    Attributes:
        replay: The transitions in the replay buffer. The buffer never exceeds 3.5 GB.
        return_steps: The number of steps in a multi-step return.
        updates: The gradient updates after each step of all environments. Each uses `envs` transitions.
        target_every: The gradient updates between refreshes of the target network.
        exploration: The initial probability of a random legal action. It falls linearly to a tenth of this value.
        temperature: The initial scale of the Gumbel noise on the actions' scores. It also falls to a tenth.
        gap_weight: The weight of advantage learning. An action's target is lowered by this fraction of the gap between
            its value and the best action's.
    """

    learning_rate: Rate = 1e-3
    imitation: Annotated[float, Field(ge=0, lt=1)] = 0.1
    replay: Annotated[int, whole(1, 10**10)] = 30_000
    return_steps: Annotated[int, whole(1, 1000)] = 16
    updates: Annotated[int, whole(1, 1000)] = 1
    target_every: Annotated[int, whole(1, 10**9)] = 50
    exploration: Fraction = 0.01
    temperature: Annotated[float, Field(ge=0)] = 1.0
    gap_weight: Annotated[float, Field(ge=0, lt=1)] = 0.9


SETTINGS: dict[str, type[PpoSettings | DqnSettings]] = {"ppo": PpoSettings, "dqn": DqnSettings}
