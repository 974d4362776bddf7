"""The tables of a yard-storage episode. Lengths are in millimetres and times in seconds."""

from typing import NamedTuple

import numpy as np

from terminal_gym.engine.states import record
from terminal_gym.model.problem import Table

NONE = -1
NEVER = 2**62
# What the rows on offer are.
JOBS, CARRIERS, BAYS, STACKS, REHANDLES = range(5)
# The kinds of move.
STAGES = ("store", "rehandle", "retrieve")
STORE, REHANDLE, RETRIEVE = range(3)
# How many of the next arrivals, and of the next departures, a turn offers.
WINDOW = 8

YARD = record(
    "length height travel_speed hoist_speed",  # of a container, and of a carrier
    "unit_distance unit_time rehandle_distance rehandle_time",  # a typical trip, job and rehandle
    "due_gap",  # the mean time from one due time to the next
    "latest",  # stands in as the due time of an empty stack and of a container that stays
    "clock entered",  # in the job in hand: its time so far, and when the carrier entered the first location
    "now",  # when the first carrier is free
    "distance lateness",  # so far
    "distance_left lateness_left",  # the least still to come
    reals="lateness_weight",
    counts="stations locations containers carriers arrivals departures lift_height "
    "choosing rows container carrier "  # the turn, and what has been chosen in it
    "moves rehandles blocking stored delivered held places "
    "first_arrival first_departure",  # the first in each order that is still to be done
    flags="in_order",  # whether rehandles are the objective
)
LOCATION = record(
    "x last_x y free_at",
    "settled opens_at overdue_since",  # a station's history is fixed up to `settled`
    counts="stacks height first_stack capacity held "  # a station's `capacity` and `held` count its arrivals
    "free_slots first_in first_out next_in next_out overdue",
)
STACK = record("free_from soonest", counts="location number height top")  # `free_from` is a station slot's
CONTAINER = record(
    "arrival due appeared_at",
    "route",  # the shortest way from its origin through any bay to its destination
    "soonest_below",
    counts="origin destination first_stack first_level "
    "next_in next_out "  # who arrives at its origin, and who is due at its destination, after it
    "stack level below",  # level 0 is a station's slot
    flags="stored delivered overdue",
)
CARRIER = record("free_at", counts="location", flags="used")
MOVE = record(
    "start end from_enter from_leave to_enter to_leave",
    counts="stage container carrier uncovers from_stack from_level to_stack to_level",
)


class Sizes(NamedTuple):
    rows: int
    locations: int
    stacks: int
    containers: int
    carriers: int
    moves: int


class YardState(NamedTuple):
    yard: Table  # ()
    locations: Table  # (locations,), the stations and then the bays
    stacks: Table  # (stacks,), each location's in a row
    containers: Table  # (containers,)
    carriers: Table  # (carriers,)
    by_arrival: Table  # (containers,)
    by_due: Table  # (containers,)
    bottom_up: Table  # (containers,), those that start stacked, lowest first
    candidates: Table  # (rows,), containers, carriers, locations or stacks
    moves: Table  # (moves,)


def sizes_for(
    stations: list[int], bays: list[int], height: int, containers: int, arrivals: int, departures: int, carriers: int
) -> Sizes:
    """`stations` and `bays` hold each one's slots or stacks."""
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
