"""The layout and equipment for traffic that comes without any, as in a ConFlowGen export."""

from typing import Any

from terminal_gym.errors import note
from terminal_gym.problems.port.generator import layout_of
from terminal_gym.problems.port.instance import PortInstance
from terminal_gym.problems.port.presets import PRESETS

DEFAULT_LAYOUT = "gateway-week"
_FIELDS = ("berths", "blocks", "vehicles", "setup_time", "quay_time", "yard_time", "travel", "speed", "coordinates")


def layout_fields(layout: PortInstance | str | None) -> dict[str, Any]:
    """Return the fields that describe a terminal, without its traffic, its conditions or its `truck_weight`.

    Args:
        layout: An instance, the name of a preset, or None for `DEFAULT_LAYOUT`. A preset with several settings gives
            the terminal of its first.
    """
    if isinstance(layout, PortInstance):
        return {name: getattr(layout, name) for name in _FIELDS}
    if layout is None:
        note(f"defaults: the layout and equipment of the preset {DEFAULT_LAYOUT}; choose others with --layout")
    return layout_of(PRESETS[layout or DEFAULT_LAYOUT][0])
