"""A lower bound on the makespan of any schedule.

Handing the rest of a machine's containers to an unused one delays nothing. So some optimum uses as many yard cranes
and AGVs as it can, and each of them has a first container and a last.
"""

from heapq import nlargest, nsmallest

from terminal_gym.problems.agv_loading.instance import AgvLoadingInstance


def lower_bound(instance: AgvLoadingInstance) -> int:
    return max(quay_bound(instance), yard_bound(instance), agv_bound(instance))


def quay_bound(instance: AgvLoadingInstance) -> int:
    """Each quay crane loads its containers in the order in which they could first reach it."""
    free_at = dict.fromkeys(instance.cranes, 0)
    arrivals = ((one.yard_time + instance.trip(one), one.crane, one.quay_time) for one in instance.containers)
    for arrival, crane, quay_time in sorted(arrivals):
        free_at[crane] = max(free_at[crane], arrival) + quay_time
    return max(free_at.values())


def yard_bound(instance: AgvLoadingInstance) -> int:
    """The yard cranes share the runs out and back, the moves to further blocks, and their last containers' way."""
    fleet = min(len(instance.yard_crane_ids), len(instance.containers))
    yard_times = [container.yard_time for container in instance.containers]
    runs = 2 * sum(yard_times) - sum(nlargest(fleet, yard_times))
    moves = instance.block_travel * max(0, len(instance.busy_blocks) - fleet)
    tails = sum(nsmallest(fleet, (instance.trip(one) + one.quay_time for one in instance.containers)))
    return -(-(runs + moves + tails) // fleet)


def agv_bound(instance: AgvLoadingInstance) -> int:
    """The AGVs share the trips, the shortest empty trips, their first containers' fetch and their last ones' lift."""
    containers, cranes, blocks = instance.containers, instance.busy_cranes, instance.busy_blocks
    fleet = min(len(instance.agv_ids), len(containers))
    into = {block: min(instance.empty_trip(crane, block) for crane in cranes) for block in blocks}
    # What leaving a crane costs on top of the shortest way into a block.
    out_of = {crane: min(instance.empty_trip(crane, block) - into[block] for block in blocks) for crane in cranes}
    empty = sum(into[one.block] + out_of[one.crane] for one in containers)
    heads = sum(nsmallest(fleet, (one.yard_time - into[one.block] for one in containers)))
    tails = sum(nsmallest(fleet, (one.quay_time - out_of[one.crane] for one in containers)))
    return -(-(sum(map(instance.trip, containers)) + empty + heads + tails) // fleet)
