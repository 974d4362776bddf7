"""The port's side of a `Dispatcher`. Ships and road trucks are visitors, whose one assignment ends when they come."""

from collections.abc import Iterator

from terminal_gym.live.dispatching import Controls, Work, run
from terminal_gym.live.state import ACTIONS, LIFT
from terminal_gym.model.problem import Problem
from terminal_gym.problems.port import dynamics, events
from terminal_gym.problems.port.instance import PortInstance
from terminal_gym.problems.port.parts import CONDITIONS
from terminal_gym.problems.port.state import SET_UP, PortState


class PortControls(Controls):
    """The controls of a port. `names` lists the cranes and vehicles, the berths, the ships, and the road trucks."""

    conditions = CONDITIONS

    def __init__(self, problem: Problem, instance: PortInstance) -> None:
        super().__init__(problem, instance)
        machines = [*instance.quay_cranes, *instance.vehicle_ids, *instance.yard_cranes]
        ids, (_, jobs, collecting) = instance.container_ids, instance.containers.visits()
        visits = zip(jobs.tolist(), collecting.tolist(), strict=True)
        self.names = [
            *machines,
            *(f"berth:{berth.id}" for berth in instance.berths),
            *(f"ship:{call.id}" for call in instance.calls),
            *(f"{'collection' if collects else 'delivery'}:{ids[job]}" for job, collects in visits),
        ]
        self.jobs = [*ids, *(call.id for call in instance.calls)]
        self.breakable, self._first_ship = len(machines), len(machines) + len(instance.berths)
        self._first_truck = self._first_ship + len(instance.calls)

    def prepare(self, state: PortState) -> None:
        dynamics.prepare(state)

    def advance(self, state: PortState) -> int:
        return run(dynamics.advance, state)

    def finish(self, state: PortState, index: int) -> None:
        if index < self._first_ship:
            run(events.action_ends, state, index)
        elif index < self._first_truck:
            run(events.ship_arrives, state, index - self._first_ship)
        else:
            run(events.truck_comes, state, index - self._first_truck)

    def change(self, state: PortState, index: int) -> None:
        run(events.machine_changes, state, index)

    def work(self, state: PortState, index: int) -> Work:
        name, machine, instance = self.names[index], state.machines[index], self.instance
        action, job, duration = int(machine["action"]), machine["job"], int(machine["due"] - machine["since"])
        if action == SET_UP:
            return name, "set_up", instance.calls[job].id, instance.berths[index - self.breakable].id, duration
        location = None if action == LIFT else instance.places[machine["place"]]
        return name, ACTIONS[action], self.jobs[job], location, duration

    def arrivals(self, state: PortState) -> Iterator[Work]:
        expected = [(call.id, call.arrival) for call in self.instance.calls]
        expected += [(self.jobs[job], time) for job, time in state.visits[["container", "time"]].tolist()]
        for name, (job, time) in zip(self.names[self._first_ship :], expected, strict=True):
            yield name, "arrive", job, None, time
