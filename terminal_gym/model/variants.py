"""Variants: environments derived from a registered one, with other settings, instances or rewards."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from terminal_gym.base.schema import Model
from terminal_gym.errors import InputError
from terminal_gym.model.instance import Instance
from terminal_gym.model.problem import Environment
from terminal_gym.model.result import Result


class Step(NamedTuple):
    """What a reward function receives after each step of an episode.

    Pass the function to `register` as `reward`. It must return a finite number, which replaces the default reward in
    every interface and in training. The framework calls it once for each step of each episode. An error in the function
    is raised as an `InputError`.

    Example:
        This reward is 0 until the last step, and then minus the objective:

        >>> from terminal_gym.authoring import Step
        >>> def minus_objective(step):
        ...     return -step.result.objective if step.result else 0
        >>> minus_objective(Step(dense=-0.01, features={}, instance=None, result=None))
        0
    """

    dense: float
    """The default reward for this step: (bound before − bound after) / max(the episode's first bound, 1)."""
    features: Mapping[str, float]
    """The features of the action that was taken, by name, as they were observed before the step."""
    instance: Instance | None
    """At an episode's last step, its instance with the times that actually occurred. At earlier steps, None."""
    result: Result | None
    """At an episode's last step, its schedule, which has passed the checker. At earlier steps, None."""


Reward = str | Callable[[Step], float]


@dataclass(frozen=True, kw_only=True)
class Variant(Environment):
    """An environment that `register` derives from another. Most fields are the arguments of `register`."""

    base: str
    """The id of the original environment, even if this is a variant of a variant."""
    preset: str
    fixed: Mapping[str, Any] = field(default_factory=dict)
    """The generator settings and modes that the variant overrides."""
    instances: Sequence[Instance] | None = None
    generator: Callable[[Any], Any] | None = None
    rows: int | None = None
    reward: Reward | None = None

    @property
    def has_own_instances(self) -> bool:
        """Whether the instances come from a list or a function of the user's, and not from a preset."""
        return self.instances is not None or self.generator is not None

    @property
    def default_preset(self) -> str:
        return self.preset

    @property
    def training_preset(self) -> str:
        return self.preset

    @property
    def smallest_preset(self) -> str:
        return self.preset

    def settings(self, preset: str, overrides: Mapping[str, Any], also_known: Iterable[str] = ()) -> list[Model]:
        if not self.has_own_instances:
            return super().settings(preset, {**self.fixed, **overrides}, also_known)
        for name in ["preset"] if preset != self.preset else overrides:
            raise InputError(f"{name}: {self.id} has its own instances, and so no presets or generator settings")
        return []
