"""Sizes past which input is refused. All lie above any real vessel."""

import os

from terminal_gym.errors import InputError

MAX_JOBS = 20_000
MAX_BAYS = 1_000
MAX_MACHINES = 1_000
MAX_TIME = 10**9
MAX_FILE_BYTES = 100 * 10**6
# Sums of times up to here are exact both as int64 and as float64.
MAX_HORIZON = 2**53


def require_memory(what: str, estimated_bytes: float) -> None:
    """Refuse, before it is built, what would take more than half of the machine's memory."""
    if not hasattr(os, "sysconf"):
        return
    installed = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    if estimated_bytes > installed / 2:
        raise InputError(
            f"{what} would need about {estimated_bytes / 1e9:,.1f} GB of memory, "
            f"more than half of this machine's {installed / 1e9:,.1f} GB"
        )
