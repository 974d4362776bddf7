"""A lower bound on the objective of any unloading schedule, from a bound for each fleet."""

from collections.abc import Iterator, Sequence
from heapq import nlargest, nsmallest
from itertools import accumulate

from terminal_gym.problems.quay_crane.bounds import first_arrivals, quay_bound
from terminal_gym.problems.unloading.instance import UnloadingInstance


def lower_bound(instance: UnloadingInstance) -> int:
    """Return a bound on the nominal makespan or, under the minimax criterion, on the worst scenario's makespan."""
    if instance.minimax:
        return max(map(_makespan_bound, instance.cases.values()))
    return _makespan_bound(instance)


def _makespan_bound(instance: UnloadingInstance) -> int:
    containers = instance.containers
    tails = [container.truck_time + container.yard_time for container in containers]
    hand_overs = earliest_hand_overs(instance)
    return max(
        quay_bound(instance, instance.least_durations)
        + min(tails[task_containers[-1]] for task_containers in instance.task_containers),
        max(map(sum, zip(hand_overs, tails, strict=True))),
        _truck_bound(instance, hand_overs),
        *_yard_bounds(instance, hand_overs),
    )


def earliest_hand_overs(instance: UnloadingInstance) -> list[int]:
    """Return each container's earliest hand-over, if its task and that task's predecessors were the only work."""
    reached_at = first_arrivals(instance)
    predecessors, task_containers = instance.predecessors(), instance.task_containers
    hand_overs = [0] * len(instance.containers)
    for task in instance.precedence_order():
        time = max(
            [
                reached_at[instance.tasks[task].bay],
                *(hand_overs[task_containers[before][-1]] for before in predecessors[task]),
            ]
        )
        for index in task_containers[task]:
            hand_overs[index] = time = time + instance.containers[index].quay_time
    return hand_overs


def _truck_bound(instance: UnloadingInstance, hand_overs: Sequence[int]) -> int:
    """Bound the makespan by the trucks' round trips. A truck's last trip needs no return, but ends in a stacking."""
    work = sum(2 * container.truck_time for container in instance.containers)
    if instance.yard_fleet:
        savings = [container.truck_time - container.yard_time for container in instance.containers]
    else:
        work += sum(container.yard_time for container in instance.containers)
        savings = [container.truck_time for container in instance.containers]
    return _shared_load(work, hand_overs, savings, len(instance.truck_ids))


def _yard_bounds(instance: UnloadingInstance, hand_overs: Sequence[int]) -> Iterator[int]:
    """Yield a bound for all yard cranes and for each block's cranes, from the containers that only they can take."""
    if not instance.yard_fleet:
        return
    servers = dict.fromkeys(instance.blocks, 0)  # for each block, a bit mask of the cranes that serve it
    for position, crane in enumerate(instance.yard_fleet):
        for block in servers.keys() & crane.blocks:
            servers[block] |= 1 << position
    least_setup = {
        block: min(instance.setup_time(other, block) for other in servers if servers[other] & cranes)
        for block, cranes in servers.items()
    }
    jobs: dict[int, list[tuple[int, int, int]]] = {cranes: [] for cranes in servers.values()}
    for container, hand_over in zip(instance.containers, hand_overs, strict=True):
        block = container.block or ""
        jobs[servers[block]].append((hand_over + container.truck_time, least_setup[block], container.yard_time))
    for group in {*jobs, (1 << len(instance.yard_fleet)) - 1}:
        exclusive = (job for cranes, group_jobs in jobs.items() if cranes | group == group for job in group_jobs)
        arrivals, setups, stackings = zip(*exclusive, strict=True)
        yield _shared_load(sum(setups) + sum(stackings), arrivals, setups, group.bit_count())


def _shared_load(work: int, releases: Sequence[int], savings: Sequence[int], machines: int) -> int:
    """Return the earliest mean finish of machines that divide `work`, over any number of machines in use.

    Each machine in use waits for the release of one job, and gains the saving of one job.
    """
    extras = accumulate(
        release - saving
        for release, saving in zip(nsmallest(machines, releases), nlargest(machines, savings), strict=True)
    )
    return min(-(-(work + extra) // used) for used, extra in enumerate(extras, start=1))
