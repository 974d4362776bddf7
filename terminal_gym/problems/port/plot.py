"""The chart of a port schedule: its berth plan, above the waiting ships, the yard, the machines and the road trucks."""

from matplotlib.figure import Figure

from terminal_gym.model.result import Result
from terminal_gym.problems.port.instance import PortInstance
from terminal_gym.problems.port.report import panels
from terminal_gym.reports.panel_chart import draw_panels


def draw(figure: Figure, instance: PortInstance, result: Result) -> None:
    """Draw a schedule of a realised instance. The schedule may be unfinished."""
    draw_panels(figure, panels(instance, result))
