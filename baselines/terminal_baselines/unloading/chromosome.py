"""The thesis's unloading chromosomes (equation 5.22 and figure 6.3), and how they become plans.

Each has one section a stage: a sequence of jobs, and then each machine's count of them. In chapter 5 the quay
section also has each crane's direction, and a crane sweeps its tasks; in chapter 6 it works them in sequence.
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
    """The quay side is first timed alone, which settles the order of tasks that are in each other's way."""

    sections: Table  # (stages,)
    bounds: Table  # (2, genes)
    directed: bool
    quay: QuayState
    sweeps: sweeps.Plan
    plan: plans.Plan


def new_decoder(instance: UnloadingInstance, directed: bool) -> Decoder:
    quay = plans.quay_alone(instance)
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
    """The chromosome of a plan that has just been carried out, with every crane heading right."""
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
def decode(decoder: Decoder, state: UnloadingState, genes: Table, stream: Table) -> None:
    """Validate the genes in place, and write their plan."""
    for section in decoder.sections:
        quay_chromosome.validate(
            genes[section.first :], decoder.bounds[:, section.first :], section.jobs, section.machines, stream
        )
    _decode_quay(decoder, genes)
    for stage in range(1, len(decoder.sections)):
        section, position = decoder.sections[stage], 0
        for machine in range(section.machines):
            for turn in range(genes[section.first + section.jobs + machine]):
                container = genes[section.first + position]
                planned = decoder.plan.containers[container]
                if stage == 1:
                    planned.truck, planned.truck_rank = machine, turn
                else:
                    planned.yard_crane, planned.yard_rank = _serving(state, container, machine), turn
                position += 1


@kernel
def _decode_quay(decoder: Decoder, genes: Table) -> None:
    queues = decoder.sweeps
    if decoder.directed:
        quay_chromosome.decode(genes, queues)
        sweeps.begin_sweeps(decoder.quay, queues)
    else:
        position = 0
        for crane, sweep in enumerate(queues.sweeps):
            sweep.heading, sweep.next, sweep.end = (
                RIGHTWARD,
                position,
                position + genes[len(queues.tasks) + crane],
            )
            for position in range(sweep.next, sweep.end):
                task = queues.queue[position] = queues.rightward[genes[position]]
                queues.tasks[task].crane, queues.tasks[task].slot = crane, position
            position = sweep.end
    sweeps.work_off(decoder.quay, queues)
    for task, planned in enumerate(decoder.plan.tasks):
        planned.crane, planned.rank = decoder.quay.tasks[task].crane, decoder.quay.tasks[task].start


@inlined
def _serving(state: UnloadingState, container: int, yard_crane: int) -> int:
    """This yard crane if it serves the container's block, or else the next that does."""
    while not state.serves[state.containers[container].block, yard_crane]:
        yard_crane = (yard_crane + 1) % state.vessel.yard_cranes
    return yard_crane
