"""The state of a port episode as NumPy tables. All times are in seconds.

The tables `ends_at`, `changes` and `arrivals`, each container's `cycles` and `sim.seed` determine the future. No
feature, reward or decision may depend on them.
"""

from typing import NamedTuple

import numpy as np

from terminal_gym.engine.states import record
from terminal_gym.model.problem import Table
from terminal_gym.problems.port.instance import PortInstance

# The kinds of decision: a container's block, the next call, that call's berth, a vehicle's job, and a load's crane.
WHICH_BLOCK, WHICH_CALL, WHICH_BERTH, WHICH_JOB, WHICH_CRANE = range(5)
# The most waiting calls that one decision offers. They are those that have waited longest.
CALLS_OFFERED = 8
# Beside those of the other stochastic problems, what a berth does between a ship's berthing and its first lift.
SET_UP = 6
DISCHARGE, STACKING, RETRIEVE, LOAD = range(4)
EXPECTED, WAITING, BERTHED, DEPARTED = range(4)

SIM = record(
    "now",
    "horizon",  # when a look-ahead's future ends; NEVER in an episode
    "next_end next_change",  # the earliest of `ends_at` and of the machines' breakdowns and repairs
    "ship_seconds truck_seconds",  # spent in the terminal so far
    "setup_time quay_time yard_time",
    base=np.dtype([("seed", "u8")]),
    reals="noise congestion time_between_breakdowns repair_time arrival_spread truck_weight "
    "mean_dwell moves_per_dwell mean_trip mean_price fleet_move_time overlap_cost "  # see outlook.py
    "planned_cost yard_cost rent "  # see estimates.py
    "estimate_seconds",  # in a look-ahead's future, the integral of the estimate over time
    # The machines are the quay cranes, then the vehicles, the yard cranes and the berths.
    counts="quay_cranes first_yard_crane first_berth machines blocks berths calls containers visits "
    "capacity used "  # of the whole yard
    "arrived next_visit next_expected "  # in `arrivals`, `visits` and `by_expected`, the first still to come
    "first_waiting last_waiting "  # the calls that wait for a berth, linked in order of arrival
    "first_undecided last_undecided "  # the containers that wait for the choice of a block
    "ships trucks "  # in the terminal now
    "working moving down "  # the machines that have an action, are on a trip, and are broken
    "moves_left visits_left endings_left "  # the episode ends when every call has left and every container rests
    "choosing chosen rows idle",  # the kind of decision, and the call or block that the decision before it chose
    flags="fixed_seed fixed_cycles "
    "reported "  # the events are reported to a `Dispatcher`, not simulated
    "unsettled "  # some place is `notified`
    "may_berth may_send",  # something has happened that calls for such a decision
)
MACHINE = record(
    "since due",  # the start and the planned end of its action; for an idle vehicle, `since` is when it became idle,
    # and for a crane that is holding, `due` is when its cycle ended
    "drop_at",  # when a vehicle is expected to reach the end of its loaded trip
    counts="action job "
    "place "  # where it is, or where its trip ends
    "target "  # where a vehicle takes its container, once that is chosen
    "vehicle",  # the vehicle that has been sent for a crane's container
    flags="down "
    "holding "  # a crane has finished its cycle and waits for the vehicle
    "fresh",  # a `Dispatcher` has not yet returned its action as an assignment
)
# A machine's next breakdown or repair, and their number so far. `first…` is the first that the present seed decides.
CHANGE = record("at number first_at first_number")
# A quay crane or a block. Its queue is linked by the containers' `next`.
PLACE = record(
    counts="first_queued last_queued queued "
    "coming "  # the loaded vehicles on their way
    "first_crane end_crane "
    "berth "  # of a quay crane
    "capacity used loads",  # of a block; `loads` counts those that are released and have no vehicle yet
    reals="quay_trip "  # a block's mean trip to the quay, in which each berth counts as often as the plan uses it
    "price",  # the seconds of travel that a place in this block saves, against the last block that the stock needs
    flags="notified",
)
BERTH = record(
    "free_since released_at",
    reals="length remoteness",  # the mean trip to the nearer half of the blocks
    counts="first_crane end_crane call turn",  # the number of this call's loads that have been sent
    flags="ready",  # the set-up is over
)
# The released loads of one berth in one block, linked in the order of the flows.
LOADS = record(counts="first count")
CALL = record(
    "expected arrival berthed_at departed_at",  # `arrival` is written when the ship comes
    reals="length planned_stay planned_cost",
    counts="status berth next "
    "first_in end_in first_out end_out "  # its containers in `inbound` and `outbound`
    "lifted to_stack "  # of its discharges
    "missing to_send to_load",  # its loads that are not yet stacked, have no vehicle, and are not yet aboard
)
CONTAINER = np.dtype(
    [
        *((name, "i4") for name in ("origin", "destination", "stock_block", "delivered", "collected")),
        *((name, "i4") for name in ("block", "next")),
        ("yard_cost", "f4"),
        # For each crane cycle: its length, its crane, and when its operation starts and ends.
        ("cycles", "i4", 4),
        ("cranes", "i2", 4),
        ("starts", "i8", 4),
        ("ends", "i8", 4),
        # For the trips into and out of the yard: the vehicle, and when it reaches the crane.
        ("vehicles", "i2", 2),
        ("truck_waits", "?"),
        ("reached", "i8", 2),
    ],
    align=True,
)
# A road truck's visit. They are sorted by time.
VISIT = record(counts="time container", flags="collects came")
ARRIVAL = record("time call")
# `target` is a block, a call, a berth, a quay crane's or block's place, or NONE for waiting.
CANDIDATE = record(counts="target vehicle")


class Sizes(NamedTuple):
    """The lengths of a state's tables. `rows` is the greatest number of candidate actions."""

    rows: int
    machines: int
    places: int
    berths: int
    blocks: int
    calls: int
    containers: int
    visits: int


class PortState(NamedTuple):
    """The tables of one episode. Quay crane i is machine i and place i, and the blocks' places follow."""

    sim: Table  # ()
    machines: Table  # (machines,)
    ends_at: Table  # (machines,), when each action really ends
    changes: Table  # (machines,)
    places: Table  # (places,)
    travel: Table  # (places, places)
    berths: Table  # (berths,)
    berth_trips: Table  # (berths, blocks), the mean trip from a block to a berth's cranes
    loads: Table  # (berths, blocks)
    calls: Table  # (calls,)
    by_expected: Table  # (calls,), the calls in order of their expected arrival
    arrivals: Table  # (calls,), sorted by the actual time
    stored: Table  # (calls, blocks), the number of a call's loads that have a place in a block
    call_trips: Table  # (calls, berths), the total trip of those loads to a berth
    containers: Table  # (containers,)
    inbound: Table  # (containers,), the containers that ships bring, call by call
    outbound: Table  # (containers,), those that ships take
    visits: Table  # (visits,)
    idle: Table  # (machines,), the vehicles that the present decision can send
    candidates: Table  # (rows,)


def most_rows(quay_cranes: int, blocks: int) -> int:
    """Return the most candidate actions of any decision: a job at each crane and block, and waiting."""
    return max(quay_cranes + blocks + 1, CALLS_OFFERED)


def sizes(instance: PortInstance) -> Sizes:
    """Return table sizes that hold the instance."""
    fleets = instance.quay_cranes, instance.vehicle_ids, instance.yard_cranes, instance.berths
    containers = instance.containers
    return Sizes(
        rows=most_rows(len(instance.quay_cranes), len(instance.blocks)),
        machines=sum(map(len, fleets)),
        places=len(instance.places),
        berths=len(instance.berths),
        blocks=len(instance.blocks),
        calls=len(instance.calls),
        containers=len(containers.origin),
        visits=int(np.sum(containers.delivered >= 0) + np.sum(containers.collected >= 0)),
    )


def allocate(sizes: Sizes) -> PortState:
    """Return a state of these sizes, filled with zeros."""
    return PortState(
        sim=np.zeros((), SIM),
        machines=np.zeros(sizes.machines, MACHINE),
        ends_at=np.zeros(sizes.machines, np.int64),
        changes=np.zeros(sizes.machines, CHANGE),
        places=np.zeros(sizes.places, PLACE),
        travel=np.zeros((sizes.places, sizes.places), np.int32),
        berths=np.zeros(sizes.berths, BERTH),
        berth_trips=np.zeros((sizes.berths, sizes.blocks)),
        loads=np.zeros((sizes.berths, sizes.blocks), LOADS),
        calls=np.zeros(sizes.calls, CALL),
        by_expected=np.zeros(sizes.calls, np.int32),
        arrivals=np.zeros(sizes.calls, ARRIVAL),
        stored=np.zeros((sizes.calls, sizes.blocks), np.int32),
        call_trips=np.zeros((sizes.calls, sizes.berths)),
        containers=np.zeros(sizes.containers, CONTAINER),
        inbound=np.zeros(sizes.containers, np.int32),
        outbound=np.zeros(sizes.containers, np.int32),
        visits=np.zeros(sizes.visits, VISIT),
        idle=np.zeros(sizes.machines, np.int32),
        candidates=np.zeros(sizes.rows, CANDIDATE),
    )
