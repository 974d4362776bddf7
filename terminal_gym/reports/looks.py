"""The name and colour of each thing that a machine or a job can be doing, the same in every picture."""

from terminal_gym.reports.charts import colour
from terminal_gym.reports.gantt import BARS
from terminal_gym.reports.scene import Look, Scene

LOOKS: dict[Look, tuple[str, str]] = {kind: (name, shade) for kind, (name, shade, _) in BARS.items()}
LOOKS |= {"idle": ("idle", "#FFFFFF"), "container": ("container", colour(1)), "done": ("done", "#D5DAE0")}
PLACE_SHADE = "#EEF1F4"


def looks_in(scene: Scene) -> dict[Look, tuple[str, str]]:
    used = {key.look for actor in scene.actors for key in actor.keys}
    return {look: style for look, style in LOOKS.items() if look in used}
