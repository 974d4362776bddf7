"""The Gantt chart of cranes and carriers."""

from matplotlib.figure import Figure

from terminal_gym.model.result import Result
from terminal_gym.model.timeline import with_breakdowns
from terminal_gym.problems.straddle_dual_cycle.bounds import lower_bound
from terminal_gym.problems.straddle_dual_cycle.instance import StraddleInstance
from terminal_gym.problems.straddle_dual_cycle.metrics import timeline
from terminal_gym.reports.gantt import draw_gantt


def draw(figure: Figure, instance: StraddleInstance, result: Result) -> None:
    """Draw the Gantt chart of a complete or partial schedule on `figure`."""
    # The time axis reaches at least the lower bound, so that a partial schedule is drawn near its final scale.
    end = max(result.objective, lower_bound(instance))
    draw_gantt(figure.subplots(), with_breakdowns(timeline(instance, result), result), end)
