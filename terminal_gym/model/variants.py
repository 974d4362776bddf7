"""A registered environment with other settings, instances or rewards."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from terminal_gym.base.schema import Model
from terminal_gym.errors import InputError
from terminal_gym.model.instance import Instance
from terminal_gym.model.problem import Environment
from terminal_gym.model.result import Result


class Step(NamedTuple):
    """What a user's reward is given."""

    dense: float
    """The default reward."""
    features: Mapping[str, float]
    """Those of the row that was taken."""
    instance: Instance | None
    result: Result | None
    """The checked schedule. It and the instance are None before an episode's last step."""


Reward = str | Callable[[Step], float]


@dataclass(frozen=True, kw_only=True)
class Variant(Environment):
    base: str
    """The id that the first variant in the line was made from."""
    preset: str
    fixed: Mapping[str, Any] = field(default_factory=dict)
    instances: Sequence[Instance] | None = None
    generator: Callable[[Any], Any] | None = None
    rows: int | None = None
    reward: Reward | None = None

    @property
    def has_own_instances(self) -> bool:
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
