"""The name and colour of each status that a machine or a job can have. All pictures use the same ones."""

from terminal_gym.reports.charts import colour
from terminal_gym.reports.gantt import BARS
from terminal_gym.reports.scene import Look, Scene

LOOKS: dict[Look, tuple[str, str]] = {kind: (name, fill) for kind, (name, fill, _) in BARS.items()}
LOOKS |= {"idle": ("idle", "#FFFFFF"), "container": ("container", colour(1)), "done": ("done", "#D5DAE0")}
PLACE_COLOUR = "#EEF1F4"


def looks_in(scene: Scene) -> dict[Look, tuple[str, str]]:
    """Return the name and colour of each status that occurs in the scene, for its legend."""
    used = {key.look for actor in scene.actors for key in actor.keys}
    return {look: style for look, style in LOOKS.items() if look in used}
