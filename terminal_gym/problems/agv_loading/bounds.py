"""A lower bound on the makespan of any schedule.

Moving a machine's later containers to an unused machine delays nothing. So some optimal schedule uses as many yard
cranes and AGVs as it can, and each of these machines has a first container and a last.
"""

from heapq import nlargest, nsmallest

from terminal_gym.problems.agv_loading.instance import AgvLoadingInstance


def lower_bound(instance: AgvLoadingInstance) -> int:
    """Return the greatest of the bounds for the quay cranes, the yard cranes and the AGVs."""
    return max(quay_bound(instance), yard_bound(instance), agv_bound(instance))


def quay_bound(instance: AgvLoadingInstance) -> int:
    """Return when the last quay crane ends if every container arrives as early as possible and none overtakes."""
    free_at = dict.fromkeys(instance.cranes, 0)
    arrivals = ((job.yard_time + instance.trip(job), job.crane, job.quay_time) for job in instance.containers)
    for arrival, crane, quay_time in sorted(arrivals):
        free_at[crane] = max(free_at[crane], arrival) + quay_time
    return max(free_at.values())


def yard_bound(instance: AgvLoadingInstance) -> int:
    """Return the yard cranes' least total time divided by their number, rounded up.

    The total counts the runs out to each container and back, and the moves to further blocks. It adds the trip and the
    lift of each yard crane's last container, which the makespan must also cover.
    """
    fleet = min(len(instance.yard_crane_ids), len(instance.containers))
    yard_times = [container.yard_time for container in instance.containers]
    runs = 2 * sum(yard_times) - sum(nlargest(fleet, yard_times))
    moves = instance.block_travel * max(0, len(instance.busy_blocks) - fleet)
    tails = sum(nsmallest(fleet, (instance.trip(job) + job.quay_time for job in instance.containers)))
    return -(-(runs + moves + tails) // fleet)


def agv_bound(instance: AgvLoadingInstance) -> int:
    """Return the AGVs' least total time divided by their number, rounded up.

    The total counts the loaded trips and the shortest empty trips. It adds the fetch of each AGV's first container and
    the lift of its last, which the makespan must also cover.
    """
    containers, cranes, blocks = instance.containers, instance.busy_cranes, instance.busy_blocks
    fleet = min(len(instance.agv_ids), len(containers))
    into_block = {block: min(instance.empty_trip(crane, block) for crane in cranes) for block in blocks}
    # An empty trip takes at least the shortest trip into its block, plus this extra time for the crane it leaves.
    out_of_crane = {
        crane: min(instance.empty_trip(crane, block) - into_block[block] for block in blocks) for crane in cranes
    }
    empty = sum(into_block[job.block] + out_of_crane[job.crane] for job in containers)
    heads = sum(nsmallest(fleet, (job.yard_time - into_block[job.block] for job in containers)))
    tails = sum(nsmallest(fleet, (job.quay_time - out_of_crane[job.crane] for job in containers)))
    return -(-(sum(map(instance.trip, containers)) + empty + heads + tails) // fleet)
