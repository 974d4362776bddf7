"""The baselines of terminal-gym: dispatching rules, genetic algorithms, searches and exact models.

Run a baseline by its name, through `terminal_gym.solve`. The package itself exports only the efficiency analysis:
`sweep_fleets` compares fleet sizes for AGV loading, and `dea` scores any inputs and outputs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from terminal_baselines.agv_loading.dea import dea
    from terminal_baselines.agv_loading.fleets import sweep_fleets

__all__ = ["dea", "sweep_fleets"]

# Each public name's module. It is imported on first use, so that the command line does not wait for SciPy.
_MODULES = {"dea": "agv_loading.dea", "sweep_fleets": "agv_loading.fleets"}


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
