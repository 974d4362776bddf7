"""The thesis's unloading chromosomes (equation 5.22 and figure 6.3), and their conversion to and from plans.

A chromosome has one section for each fleet: a sequence of jobs, and then the number of them that each machine takes. In
chapter 5, the quay section also has each crane's direction, and the crane sweeps its tasks that way. In chapter 6, a
crane works its tasks in the order of the sequence.
"""

from typing import NamedTuple

import numpy as np

from terminal_baselines.quay_crane import chromosome as quay_chromosome
from terminal_baselines.quay_crane import sweeps
from terminal_baselines.unloading import plans
from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.engine.states import loaded_state
from terminal_gym.model.problem import Table
from terminal_gym.problems.quay_crane.problem import PROBLEM as QUAY
from terminal_gym.problems.quay_crane.state import QuayState
from terminal_gym.problems.quay_crane.zones import RIGHTWARD
from terminal_gym.problems.unloading.instance import UnloadingInstance
from terminal_gym.problems.unloading.state import HAND_OVER, STACK, UnloadingState

SECTION = np.dtype([("first", "i8"), ("jobs", "i8"), ("machines", "i8")])


class Decoder(NamedTuple):
    """The layout of a chromosome, and the tables in which it is decoded.

    The quay side is first simulated without trucks, which fixes the order of any tasks that conflict.
    """

    sections: Table  # (stages,)
    bounds: Table  # (2, genes)
    directed: bool  # whether the quay section has directions
    quay: QuayState
    sweeps: sweeps.Plan
    plan: plans.Plan


def new_decoder(instance: UnloadingInstance, directed: bool) -> Decoder:
    """Return a decoder for the chromosomes of chapter 5 if `directed`, and otherwise for those of chapter 6."""
    quay = plans.without_trucks(instance)
    tasks, cranes, containers = len(quay.tasks), len(quay.cranes), instance.in_task_order
    quay_bounds = quay_chromosome.gene_bounds(quay, [task.duration for task in quay.tasks])
    parts = [quay_bounds[:, : tasks + cranes * (1 + directed)]]
    fleets = [(len(instance.truck_ids), [container.truck_time for container in containers])]
    if instance.yard_fleet:
        fleets.append((len(instance.yard_fleet), [container.yard_time for container in containers]))
    for machines, durations in fleets:
        jobs = len(durations)
        fewest, most = (1, quay_chromosome.most_jobs_a_machine(durations, machines)) if jobs >= machines else (0, jobs)
        parts.append(np.array([[0] * jobs + [fewest] * machines, [jobs - 1] * jobs + [most] * machines]))
    firsts = np.cumsum([0, *(part.shape[1] for part in parts[:-1])])
    sizes = [(tasks, cranes), *((len(containers), machines) for machines, _ in fleets)]
    return Decoder(
        sections=np.array([(first, *size) for first, size in zip(firsts, sizes, strict=True)], SECTION),
        bounds=np.ascontiguousarray(np.hstack(parts)),
        directed=directed,
        quay=loaded_state(QUAY.dynamics, quay),
        sweeps=sweeps.new_plan(quay),
        plan=plans.new_plan(instance),
    )


def encode(decoder: Decoder, state: UnloadingState, plan: plans.Plan) -> Table:
    """Return the chromosome of a plan that has just been simulated on `state`. Every crane travels right."""
    numbers = np.argsort(decoder.sweeps.rightward)
    in_order = np.argsort(plan.tasks["rank"], kind="stable")
    moves = state.moves[: state.vessel["moves"]]
    stages = [(numbers[in_order], plan.tasks["crane"][in_order])]
    stages += [
        (moves["job"][moves["kind"] == kind], moves["machine"][moves["kind"] == kind]) for kind in (HAND_OVER, STACK)
    ]
    genes = np.ones(decoder.bounds.shape[1], np.int64)
    for (first, count, fleet), (jobs, machines) in zip(decoder.sections.tolist(), stages, strict=False):
        genes[first : first + count] = jobs[np.argsort(machines, kind="stable")]
        genes[first + count : first + count + fleet] = np.bincount(machines, minlength=fleet)
    return genes


@kernel
def repair(population: Table, sections: Table, bounds: Table, stream: Table) -> None:
    """Repair each section of each chromosome in place."""
    for index in range(len(population)):
        for section in sections:
            quay_chromosome.repair(
                population[index, section.first :], bounds[:, section.first :], section.jobs, section.machines, stream
            )


@kernel
def decode(decoder: Decoder, state: UnloadingState, genes: Table) -> None:
    """Write the plan of a valid chromosome into `decoder.plan`."""
    _decode_quay(decoder, genes)
    for stage in range(1, len(decoder.sections)):
        section, position = decoder.sections[stage], 0
        for machine in range(section.machines):
            for rank in range(genes[section.first + section.jobs + machine]):
                container = genes[section.first + position]
                planned = decoder.plan.containers[container]
                if stage == 1:
                    planned.truck, planned.truck_rank = machine, rank
                else:
                    planned.yard_crane, planned.yard_rank = _serving_crane(state, container, machine), rank
                position += 1


@kernel
def _decode_quay(decoder: Decoder, genes: Table) -> None:
    """Simulate the quay section without trucks, and rank the plan's tasks by their starts."""
    queues = decoder.sweeps
    if decoder.directed:
        quay_chromosome.decode(genes, queues)
        sweeps.begin_sweeps(decoder.quay, queues)
    else:
        position = 0
        for crane, sweep in enumerate(queues.sweeps):
            sweep.direction, sweep.from_bay = RIGHTWARD, 0
            sweep.next, sweep.end = position, position + genes[len(queues.tasks) + crane]
            for position in range(sweep.next, sweep.end):
                task = queues.queue[position] = queues.rightward[genes[position]]
                queues.tasks[task].crane, queues.tasks[task].slot = crane, position
            position = sweep.end
    sweeps.simulate_queues(decoder.quay, queues)
    for task, planned in enumerate(decoder.plan.tasks):
        planned.crane, planned.rank = decoder.quay.tasks[task].crane, decoder.quay.tasks[task].start


@inlined
def _serving_crane(state: UnloadingState, container: int, yard_crane: int) -> int:
    """Return `yard_crane` if it serves the container's block, and otherwise the next yard crane that does."""
    while not state.serves[state.containers[container].block, yard_crane]:
        yard_crane = (yard_crane + 1) % state.vessel.yard_cranes
    return yard_crane
