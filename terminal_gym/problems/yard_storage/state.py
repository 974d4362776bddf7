"""The state of a yard-storage episode. Lengths are in millimetres and times in seconds.

Containers, carriers, locations and stacks are referred to by their indices in the state's tables. A station's slots are
stored as stacks, and a container in a slot is at tier 0.
"""

from typing import NamedTuple

import numpy as np

from terminal_gym.engine.states import record
from terminal_gym.model.problem import Table

NONE = -1
NEVER = 2**62
# The decision stages, named after what their candidate actions are.
JOBS, CARRIERS, BAYS, STACKS, REHANDLES = range(5)
# The kinds of move.
STAGES = ("store", "rehandle", "retrieve")
STORE, REHANDLE, RETRIEVE = range(3)
# The job stage lists at most this many of the next arrivals, and as many of the next departures.
WINDOW = 8

YARD = record(
    "length height",  # of a container
    "travel_speed hoist_speed",  # of a carrier, in millimetres per second
    "typical_trip typical_job_time",  # the scales of features and rules
    "rehandle_distance rehandle_time",  # of a typical rehandle
    "due_gap",  # the mean time from one due time to the next
    "default_due",  # the due time of an empty stack and of a container that stays: later than any real one
    "clock entered",  # the time that the current job has reached, and when its carrier entered the first location
    "now",  # when the first carrier is free
    "distance lateness",  # so far
    "distance_left lateness_left",  # lower bounds on what the remaining jobs add
    reals="lateness_weight",
    counts="stations locations containers carriers arrivals departures lift_height "
    "choosing action_count "  # the decision stage, and its number of legal actions
    "container carrier "  # chosen for the current job
    "moves rehandles stored delivered "  # so far
    "held total_capacity "  # the containers in all bays, and the most that the bays may hold
    "blocking "  # the containers that lie above one that is due sooner
    "arrival_cursor departure_cursor",  # the first positions in `by_arrival` and `by_due` whose jobs are not done
    flags="block_relocation",  # whether the objective is the number of rehandles
)
LOCATION = record(
    "x last_x y",  # of the two ends
    "free_at",  # when the last carrier left
    "simulated_until",  # a station's history is fixed up to this time
    "opens_at",  # the earliest time at which one of a station's slots is free
    "overdue_due_sum",  # the sum of the due times of a station's `overdue` containers
    counts="stacks height first_stack capacity held "  # a station's `capacity` and `held` count its arrivals
    "first_arrival first_departure "  # the heads of a station's two linked lists of containers
    "next_arrival next_departure "  # in those lists: the next container to appear, and the next to fall due
    "free_slots overdue",
)
STACK = record(
    "free_from",  # for a station's slot: the time from which it is free
    "earliest_due",  # among the stack's containers
    counts="location number height top",  # `number` counts from 1 within the location
)
CONTAINER = record(
    "arrival due appeared_at",
    "shortest_route",  # the least length of the trips from its origin, through any bay, to its destination
    "earliest_due_below",
    counts="origin destination initial_stack initial_tier "
    "next_arrival next_departure "  # the next container to arrive at its origin, and to be due at its destination
    "stack tier below",  # where it is now, and the container under it
    flags="stored delivered overdue",
)
CARRIER = record("free_at", counts="location", flags="used")
MOVE = record(
    "start end from_enter from_leave to_enter to_leave",
    counts="stage container carrier uncovers from_stack from_level to_stack to_level",
)


class Sizes(NamedTuple):
    """The lengths of the state's tables. `rows` is the greatest number of candidate actions."""

    rows: int
    locations: int
    stacks: int
    containers: int
    carriers: int
    moves: int


class YardState(NamedTuple):
    """The tables of one episode. The comments give their shapes."""

    yard: Table  # ()
    locations: Table  # (locations,), the stations and then the bays
    stacks: Table  # (stacks,), location by location
    containers: Table  # (containers,)
    carriers: Table  # (carriers,)
    by_arrival: Table  # (containers,)
    by_due: Table  # (containers,)
    bottom_up: Table  # (containers,), the containers that start in a stack, lowest tier first
    candidates: Table  # (rows,), the container, carrier, bay or stack that each legal action chooses
    moves: Table  # (moves,)


def sizes_for(
    stations: list[int], bays: list[int], height: int, containers: int, arrivals: int, departures: int, carriers: int
) -> Sizes:
    """Return the sizes that a yard needs. `stations` and `bays` list each one's number of slots or stacks."""
    jobs = min(WINDOW, arrivals) + min(WINDOW, departures)
    return Sizes(
        rows=max(jobs, min(carriers, arrivals + departures), len(bays), *bays),
        locations=len(stations) + len(bays),
        stacks=sum(stations) + sum(bays),
        containers=containers,
        carriers=carriers,
        moves=arrivals + departures * height,
    )


def allocate(sizes: Sizes) -> YardState:
    return YardState(
        yard=np.zeros((), YARD),
        locations=np.zeros(sizes.locations, LOCATION),
        stacks=np.zeros(sizes.stacks, STACK),
        containers=np.zeros(sizes.containers, CONTAINER),
        carriers=np.zeros(sizes.carriers, CARRIER),
        by_arrival=np.zeros(sizes.containers, np.int32),
        by_due=np.zeros(sizes.containers, np.int32),
        bottom_up=np.zeros(sizes.containers, np.int32),
        candidates=np.zeros(sizes.rows, np.int32),
        moves=np.zeros(sizes.moves, MOVE),
    )
