"""Works out the moves at one port from a ship's bay plans on arrival and on departure."""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Literal

from terminal_gym.base.warned import warn
from terminal_gym.errors import InputError, note, quote
from terminal_gym.formats.baplie import BayPlan, Stowed
from terminal_gym.model.stowage import Move, PortCall

_PORTS_LISTED = 24
_DEPARTURE = "the departure plan's "


def ports_of(plan: BayPlan) -> str:
    """List the plan's ports of discharge with their numbers of containers, for a message."""
    counts = Counter(container.bound_for for container in plan.containers if container.bound_for).most_common()
    if not counts:
        return "the plan has no container with a port of discharge"
    listed = [
        f"{port if port.isalnum() and len(port) < 12 else quote(port)} {count}"
        for port, count in counts[:_PORTS_LISTED]
    ]
    return f"the plan has containers for {', '.join(listed)}{', …' * (len(counts) > _PORTS_LISTED)}"


def port_call(port: str, arrival: BayPlan, departure: BayPlan | None) -> PortCall:
    """Return the discharges at `port` and, with a departure plan, the loads and restows."""
    discharged = [container for container in arrival.containers if container.bound_for == port]
    loaded: list[Stowed] = []
    restows: list[tuple[Stowed, Stowed]] = []
    _warn_of([one for one in arrival.containers if not one.bound_for], "no port of discharge")
    _warn_of([one for one in arrival.other_cargo if one.bound_for == port], "cargo that is not a container")
    _warn_of_doubts(port, arrival, discharged)
    if departure is not None:
        _require_pair(port, arrival, departure, len(discharged))
        loaded, restows = _changes(port, arrival, departure)
    if not discharged and not loaded:
        verb = "discharged" if departure is None else "discharged or loaded"
        raise InputError(f"port: no container is {verb} at {quote(port)}; {ports_of(arrival)}")
    off = _moves([*discharged, *(before for before, _ in restows)], "discharge")
    on = _moves([*loaded, *(after for _, after in restows)], "load", _DEPARTURE)
    others = "" if departure is None else f", {len(loaded):,} to load and {len(restows):,} to restow"
    note(f"{port}: {len(discharged):,} to discharge{others}, of {len(arrival.containers):,} containers on board")
    on_board = [*arrival.containers, *(departure.containers if departure else ())]
    bays = frozenset(cell.bay for container in on_board if (cell := container.cell))
    return PortCall(off + on, bays, list(zip(off[len(discharged) :], on[len(loaded) :], strict=True)))


def _warn_of_doubts(port: str, arrival: BayPlan, discharged: Sequence[Stowed]) -> None:
    """Warn of a code that may mean the port too, as RTM does NLRTM, and of a container that is listed twice."""
    for code in sorted({container.bound_for for container in arrival.containers} - {port}):
        short, long = sorted((code, port), key=len)
        if len(short) >= 3 and (long.startswith(short) or long[2:] == short):
            others = [container for container in arrival.containers if container.bound_for == code]
            _warn_of(others, f"the port {quote(code)}, which is not spelt as {quote(port)}")
    seen: dict[tuple[str, str], Stowed] = {}
    for one in discharged:
        if one.number and (first := seen.setdefault((one.number, one.place), one)) is not one:
            warn(f"segment {one.segment}: {quote(one.number)} repeats segment {first.segment}, and is counted twice")
            return


def _require_pair(port: str, arrival: BayPlan, departure: BayPlan, discharged: int) -> None:
    """Refuse two plans that are not of one ship before and after its call at `port`."""
    if arrival.ship.differs_from(departure.ship):
        raise InputError(
            f"segment {arrival.ship.segment}: the plans are of different ships; this one is of {arrival.ship}, "
            f"and {_DEPARTURE}segment {departure.ship.segment} names {departure.ship}"
        )
    left = [container for container in departure.containers if container.bound_for == port]
    if 2 * len(left) > discharged:
        cause = "the plans seem to be the wrong way round" if len(left) > discharged else "it is from before the call"
        raise InputError(
            f"{_DEPARTURE}segment {left[0].segment}: that plan has {len(left):,} containers for {quote(port)}, "
            f"and the arrival plan {discharged:,}; {cause}"
        )
    loaded_before, loaded_after = (
        sum(one.loaded_at == port for one in plan.containers) for plan in (arrival, departure)
    )
    if not discharged and loaded_before > loaded_after:
        raise InputError(
            f"the arrival plan has {loaded_before:,} containers from {quote(port)}, and the departure plan "
            f"{loaded_after:,}; the plans seem to be the wrong way round"
        )
    if left:
        warn(f"{_DEPARTURE}segment {left[0].segment}: {_count(left)} for {quote(port)} still on board after the call")


def _changes(port: str, arrival: BayPlan, departure: BayPlan) -> tuple[list[Stowed], list[tuple[Stowed, Stowed]]]:
    """Return the containers that are loaded, and each restowed container as it stands before and after."""
    before, after = ([one for one in plan.containers if one.bound_for != port] for plan in (arrival, departure))
    counts = [Counter(container.number for container in side) for side in (before, after)]
    unique = {number for number, count in counts[0].items() if number and count == counts[1][number] == 1}
    restows = []
    # A container is known by its number. Without one, it is known by its cell and ports, or else by its ports alone.
    keys: tuple[Callable[[Stowed], Hashable], ...] = (
        lambda one: one.number if one.number in unique else None,
        lambda one: (one.cell, one.loaded_at, one.bound_for),
        lambda one: None if one.loaded_at == port else (one.loaded_at, one.bound_for),
    )
    for key in keys:
        pairs, before, after = _matched(before, after, key)
        restows += [(old, new) for old, new in pairs if old.place != new.place and old.cell != new.cell]
    _warn_of([one for one in before if one.bound_for], "a later port, but no place in the departure plan")
    strangers = [one for one in after if one.loaded_at not in (port, "")]
    _warn_of(strangers, "another port of loading, but no place in the arrival plan", _DEPARTURE)
    other_cargo = [one for one in departure.other_cargo if one.loaded_at == port]
    _warn_of(other_cargo, "cargo that is not a container", _DEPARTURE)
    return [one for one in after if one.loaded_at in (port, "")], restows


def _matched(
    before: Sequence[Stowed], after: Sequence[Stowed], key: Callable[[Stowed], Hashable]
) -> tuple[list[tuple[Stowed, Stowed]], list[Stowed], list[Stowed]]:
    """Pair the containers that have equal keys other than None. Return the pairs, and what is left on each side."""
    waiting: defaultdict[Hashable, deque[Stowed]] = defaultdict(deque)
    for container in before:
        waiting[key(container)].append(container)
    pairs, unmatched = [], []
    for container in after:
        if (its_key := key(container)) is not None and waiting.get(its_key):
            pairs.append((waiting[its_key].popleft(), container))
        else:
            unmatched.append(container)
    left = sorted((container for queue in waiting.values() for container in queue), key=lambda one: one.segment)
    return pairs, left, unmatched


def _moves(containers: Iterable[Stowed], direction: Literal["discharge", "load"], plan: str = "") -> list[Move]:
    moves = []
    for container in containers:
        if (cell := container.cell) is None:
            raise InputError(
                f"{plan}segment {container.segment}: {quote(container.place)} is not a cell; "
                "it must be the bay, row and tier, as in 0140282"
            )
        moves.append(Move(container.number, cell, direction))
    return moves


def _count(cargo: Sequence[Stowed]) -> str:
    return "1 container" if len(cargo) == 1 else f"{len(cargo):,} containers"


def _warn_of(cargo: Sequence[Stowed], what: str, plan: str = "") -> None:
    if cargo:
        cells = "this cell" if len(cargo) == 1 else f"this cell and {len(cargo) - 1:,} more"
        warn(f"{plan}segment {cargo[0].segment}: no move is counted for {cells}, with {what}")
