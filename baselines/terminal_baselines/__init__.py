"""Rules, genetic algorithms and exact models, reached through `terminal_gym.solve`, and the efficiency analysis."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from terminal_baselines.agv_loading.dea import dea
    from terminal_baselines.agv_loading.fleets import sweep_fleets

__all__ = ["dea", "sweep_fleets"]

# Loaded on first use, so that the command line does not wait for SciPy.
_HOMES = {"dea": "agv_loading.dea", "sweep_fleets": "agv_loading.fleets"}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
