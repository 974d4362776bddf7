"""The metrics of a port schedule."""

import numpy as np

from terminal_gym.model.result import Result
from terminal_gym.problems.port.instance import PortInstance
from terminal_gym.problems.port.occupancy import occupancy_of
from terminal_gym.problems.port.routes import arrivals_at_blocks, routes_of
from terminal_gym.problems.port.schedule import schedule_of, total, truck_stays

_MINUTE, _HOUR = 60, 3600
LATE_AFTER = 2 * _HOUR


def metrics(instance: PortInstance, result: Result) -> dict[str, float]:
    """Return the figures of a valid schedule on a realised instance, rounded to four places.

    A utilisation is a fraction of the time from 0 to the end of the last operation. Waiting with a container does not
    count as work. A mean or a fraction of nothing is 0.

    Returns:
        These figures, by name:

        - `hours_in_port`: the mean time from a call's arrival to its departure.
        - `hours_waiting`: the mean time from a call's arrival to its berthing.
        - `late_share`: the fraction of calls that waited over two hours for a berth.
        - `moves_per_crane_hour`: discharges and loads, over the hours for which the quay cranes had a ship at their
          berth, set-up included.
        - `empty_travel`: the total seconds of the vehicles' empty trips, their first ones included, with no congestion.
        - `berth_utilisation`: the fraction of the berths' time for which they hold a ship.
        - `quay_utilisation`, `yard_utilisation`: the fraction of the cranes' time that their cycles take.
        - `vehicle_utilisation`: the fraction of the vehicles' time that loaded trips take. A trip takes its travel
          time, or lasts until its `reached`.
        - `truck_stay_minutes`: the mean time from a road truck's coming to the end of its stack or retrieve.
        - `yard_peak`: the most containers that hold a place at once, each from its reservation to its retrieve's start.
        - `overflow`: the containers sent to a full block. Retrieves that start in the same second count first.
    """
    schedule = schedule_of(instance, result)
    berth, routes, occupancy = schedule.berth, routes_of(instance, schedule), occupancy_of(instance, schedule)
    arrivals, stays = np.array([call.arrival for call in instance.calls]), truck_stays(instance, schedule)
    horizon = max(int(stage.end.max()) for stage in schedule.stages)
    lifts = schedule.discharge, schedule.stack, schedule.retrieve, schedule.load
    discharging, stacking, retrieving, loading = (
        total(cycle[stage.has]) for stage, cycle in zip(lifts, instance.cycle_times, strict=True)
    )
    cranes = np.array([len(one.cranes) for one in instance.berths])[berth.machine]
    crane_seconds = float((berth.end - berth.start).astype(float) @ cranes)
    carrying = total((arrivals_at_blocks(instance, schedule) - schedule.carry_in.start)[schedule.carry_in.has])
    carrying += total(routes.loaded[routes.work.stage == 0])
    return {
        "hours_in_port": _ratio(total(berth.end - arrivals), len(arrivals) * _HOUR),
        "hours_waiting": _ratio(total(berth.start - arrivals), len(arrivals) * _HOUR),
        "late_share": _ratio(total(berth.start - arrivals > LATE_AFTER), len(arrivals)),
        "moves_per_crane_hour": _ratio(len(routes.loaded) * _HOUR, crane_seconds),
        "empty_travel": total(routes.empty),
        "berth_utilisation": _ratio(total(berth.end - berth.start), horizon * len(instance.berths)),
        "quay_utilisation": _ratio(discharging + loading, horizon * len(instance.quay_cranes)),
        "vehicle_utilisation": _ratio(carrying, horizon * len(instance.vehicle_ids)),
        "yard_utilisation": _ratio(stacking + retrieving, horizon * len(instance.yard_cranes)),
        "truck_stay_minutes": _ratio(total(stays), len(stays) * _MINUTE),
        "yard_peak": occupancy.peak,
        "overflow": int(occupancy.overflows.sum()),
    }


def _ratio(part: float, whole: float) -> float:
    return round(part / whole, 4) if whole else 0.0
