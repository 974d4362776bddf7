"""The learners' settings. docs/training.md explains each."""

from typing import Annotated, Self

from pydantic import Field, StrictBool, model_validator

from terminal_gym.base.schema import Model, whole
from terminal_gym.errors import InputError

Share = Annotated[float, Field(ge=0, le=1)]
Rate = Annotated[float, Field(gt=0, le=1)]
Width = Annotated[int, whole(2, 4096)]

_FINAL_RATE = 0.02  # of the first learning rate


class LearnerSettings(Model):
    envs: Annotated[int, whole(1, 10**6)] = 512
    learning_rate: Rate = 3e-3
    gamma: Share = 1.0
    width: Width = 64
    bfloat16: StrictBool | None = None
    imitation: Annotated[float, Field(ge=0, lt=1)] = 0.0
    teacher: str | None = None
    validation: Annotated[int, whole(1, 10**5)] = 128

    def rate_at(self, progress: float) -> float:
        return self.learning_rate * max(_FINAL_RATE, 1 - progress)


class PpoSettings(LearnerSettings):
    rollout_steps: Annotated[int, whole(2, 10**6)] = 64
    minibatch: Annotated[int, whole(2, 10**9)] = 1024
    epochs: Annotated[int, whole(1, 1000)] = 1
    gae_lambda: Share = 0.97
    clip_range: Annotated[float, Field(gt=0)] = 0.2
    entropy_weight: Annotated[float, Field(ge=0)] = 0.005
    value_weight: Annotated[float, Field(ge=0)] = 0.5

    @model_validator(mode="after")
    def _no_lone_sample(self) -> Self:
        # A minibatch of one has no spread to normalise its advantage by.
        if self.envs * self.rollout_steps % self.minibatch == 1:
            raise InputError("minibatch: envs × rollout_steps would leave a last minibatch of one")
        return self


class DqnSettings(LearnerSettings):
    learning_rate: Rate = 1e-3
    imitation: Annotated[float, Field(ge=0, lt=1)] = 0.1
    replay: Annotated[int, whole(1, 10**10)] = 30_000
    return_steps: Annotated[int, whole(1, 1000)] = 16
    updates: Annotated[int, whole(1, 1000)] = 1
    target_every: Annotated[int, whole(1, 10**9)] = 50
    exploration: Share = 0.01
    temperature: Annotated[float, Field(ge=0)] = 1.0
    gap_weight: Annotated[float, Field(ge=0, lt=1)] = 0.9


SETTINGS: dict[str, type[PpoSettings | DqnSettings]] = {"ppo": PpoSettings, "dqn": DqnSettings}
