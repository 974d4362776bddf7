"""The presets of the port environment: named lists of generator settings."""

from typing import Any

import numpy as np

from terminal_gym.problems.port.generator import Settings

_HUB: dict[str, Any] = {}
_GATEWAY = {
    **{"services": 35, "moves": (100, 260), "gate_share": 0.85, "dwell_hours": 96, "delay_hours": 6},
    **{"berths": 3, "vehicles": 10, "blocks": 12, "block_capacity": 850},
}
_LENGTHS = {"2-days": 2, "week": 7, "10-weeks": 70}
_TINY = {
    **{"days": 1, "services": 35, "moves": (3, 7), "gate_share": 0.4, "dwell_hours": 8, "delay_hours": 3},
    **{"berths": 2, "cranes": 2, "vehicles": 2, "blocks": 3, "block_capacity": 8, "setup_time": 600},
}
_MIXED_TERMINALS, _MIXED_DAYS = 48, 14


def _varied(number: int) -> Settings:
    """Return one terminal of `mixed`. Its fleet and its yard are sized for its traffic, with more or less to spare."""
    rng = np.random.default_rng(number)

    def between(least: float, most: float) -> int:
        return round(rng.uniform(least, most))

    berths, cranes, gate_share = between(1.6, 5.4), between(1.8, 4.2), (0.0, 0.85, 0.0, 0.5)[number % 4]
    vehicles, blocks = round(cranes * (1 + berths * rng.uniform(0.45, 0.95))), 2 * between(1.5 * berths, 2.5 * berths)
    size, dwell_hours, quay_time = between(120, 260), between(48, 120), between(90, 130)
    # A ship's moves are about twice its size, and each keeps a vehicle for about six minutes.
    per_week = min(rng.uniform(0.5, 0.75) * vehicles / 360, 0.45 * berths * cranes / quay_time) * 604_800 / 2
    stock = per_week * (1 + gate_share) * dwell_hours / 168
    chance = {"noise": 0.3, "time_between_breakdowns": 40_000, "repair_time": 900, "arrival_spread": 7200}
    return Settings.from_dict(
        {
            **{
                "days": _MIXED_DAYS,
                "services": round(per_week / size),
                "moves": (round(0.7 * size), round(1.3 * size)),
            },
            **{"gate_share": gate_share, "dwell_hours": dwell_hours, "delay_hours": between(6, 24)},
            **{"stock": number % 3 > 0, "berths": berths, "cranes": cranes, "vehicles": vehicles, "blocks": blocks},
            **{"block_capacity": round(stock / blocks / rng.uniform(0.5, 0.8)), "yard_cranes": 1 + (number % 7 == 6)},
            **{"crane_spacing": between(70, 140), "row_spacing": between(250, 550), "setup_time": between(900, 2400)},
            **{"quay_time": quay_time, "yard_time": between(70, 110)},
            **(chance | {"congestion": 0.2 * (number % 5 == 0)} if number % 8 in (1, 2, 5, 7) else {}),
        }
    )


PRESETS: dict[str, list[Settings]] = {
    "small": [Settings.from_dict(_TINY)],
    "medium": [Settings.from_dict(_GATEWAY | {"days": 1, "gate_share": 0.5, "dwell_hours": 24, "block_capacity": 180})],
    "large": [Settings.from_dict(_HUB | {"gate_share": 0.5, "dwell_hours": 120})],
    **{
        f"{kind}-{length}": [Settings.from_dict(terminal | {"days": days})]
        for kind, terminal in (("hub", _HUB), ("gateway", _GATEWAY))
        for length, days in _LENGTHS.items()
    },
    "mixed": [*map(_varied, range(_MIXED_TERMINALS))],
}
