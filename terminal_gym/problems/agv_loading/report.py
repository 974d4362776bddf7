"""AGV loading in a report: AGVs move between a row of blocks and a row of quay cranes. The view is not to scale."""

from matplotlib.figure import Figure

from terminal_gym.model.result import Result
from terminal_gym.model.timeline import Activity
from terminal_gym.problems.agv_loading.instance import AgvLoadingInstance
from terminal_gym.problems.agv_loading.metrics import timeline
from terminal_gym.reports.scene import Actor, Point, Scene, beside, follow, row_of
from terminal_gym.reports.shuttles import crane_with_jobs, shuttle
from terminal_gym.reports.traffic import draw_traffic

# Distances from the quay cranes, where the blocks are at 1.
_APRON, _GATE, _YARD_RAIL, _YARD = 0.24, 0.78, 0.9, 1.0


def draw_view(figure: Figure, instance: AgvLoadingInstance, result: Result) -> None:
    """Draw the schedule's traffic, seen from above, on `figure`."""
    draw_traffic(figure.subplots(), scene(instance, result))


def scene(instance: AgvLoadingInstance, result: Result) -> Scene:
    """Return the places and the moving machines that animate the schedule."""
    work, containers = timeline(instance, result), {container.id: container for container in instance.containers}
    cranes, blocks = row_of(instance.cranes, 0, 0.08), row_of(instance.blocks, _YARD, 0.08)

    def agv(index: int, name: str) -> Actor:
        def trip(job: str) -> tuple[Point, Point]:
            block, crane, count = blocks[containers[job].block], cranes[containers[job].crane], len(instance.agv_ids)
            return beside(block, index, count, _GATE), beside(crane, index, count, _APRON)

        return shuttle(name, work["agv"][name], trip, (0, _GATE))

    def yard_crane(index: int, name: str) -> Actor:
        def endpoints(activity: Activity) -> tuple[Point, Point]:
            point = beside(blocks[containers[activity.job].block], index, len(instance.yard_crane_ids), _YARD_RAIL)
            return point, point

        return follow(
            name, (activity for activity in work["yard"][name] if activity.kind != "empty"), endpoints, (0, _YARD_RAIL)
        )

    actors = [actor for name, crane in cranes.items() for actor in crane_with_jobs(crane, work["quay"][name], 0.1)]
    actors += [agv(*pair) for pair in enumerate(instance.agv_ids)]
    actors += [yard_crane(*pair) for pair in enumerate(instance.yard_crane_ids)]
    return Scene([*cranes.values(), *blocks.values()], actors)
