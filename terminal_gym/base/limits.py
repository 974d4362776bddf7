"""The sizes beyond which input is refused. All are larger than any real vessel needs."""

from terminal_gym.base.resources import usable_memory
from terminal_gym.errors import InputError

MAX_JOBS = 20_000
MAX_BAYS = 1_000
MAX_MACHINES = 1_000
MAX_TIME = 10**9
MAX_FILE_BYTES = 100 * 10**6
# For JSON with a long table. A million containers have up to six million operations, of about 100 bytes each.
MAX_LONG_FILE_BYTES = 2 * 10**9
MAX_OPERATIONS = 7 * 10**6
# Limits on one file's contents. A file of the largest size could otherwise take minutes and gigabytes to refuse.
MAX_ROWS = 2**20  # as in Excel
MAX_CELLS = 10**7
MAX_LISTS = 2 * 10**6
MAX_SEGMENTS = 10**6
MAX_STOWED = 50_000  # the largest ships carry about 24,000 TEU
# Sums of times up to this value are exact both as int64 and as float64.
MAX_HORIZON = 2**53


def require_file_size(size: int) -> None:
    """Raise `InputError` if a file of `size` bytes is too large to be read whole."""
    if size > MAX_FILE_BYTES:
        raise InputError(f"the file passes the limit of {MAX_FILE_BYTES // 10**6} MB")


def require_at_most(what: str, count: int, most: int) -> None:
    """Raise `InputError` if a file holds more than `most` items. `what` names the items, in the plural."""
    if count > most:
        raise InputError(f"the {what} pass the limit of {most:,} in a file; an instance has at most {MAX_JOBS:,} jobs")


def require_memory(what: str, estimated_bytes: float) -> None:
    """Raise `InputError` if `what` would take more than half of the usable memory. Call this before allocating."""
    usable = usable_memory()
    if estimated_bytes > usable / 2:
        raise InputError(
            f"{what} would need about {estimated_bytes / 1e9:,.1f} GB of memory, "
            f"more than half of the {usable / 1e9:,.1f} GB that this process may use"
        )
