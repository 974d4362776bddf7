"""Gives a run its folder: keeps other runs out, and retires the run that it replaces."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from terminal_agents import runs
from terminal_gym.base.files import require_writable
from terminal_gym.errors import InputError

LOCK_FILE = ".training.lock"
_REPLACED_CHECKPOINT = "replaced.safetensors"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other runs out of `folder` during the block, or raise an InputError if one is there now.

    The operating system releases the lock of a killed process. A folder that is made here is removed if it stays empty.
    """
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file; a run needs a folder")
    require_writable(folder / runs.SETTINGS_FILE)
    made, lock = [path for path in (folder, *folder.parents) if not path.exists()], FileLock(folder / LOCK_FILE)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"{folder}: another run is training in this folder; stop it, or choose another") from None
    except OSError as error:
        raise InputError(f"{folder / LOCK_FILE}: cannot write the file: {error.strerror}") from None
    try:
        yield
    finally:
        # Deleted while it is held, or the next run's lock might be deleted. Windows refuses, and deletes it on release.
        with suppress(OSError):
            (folder / LOCK_FILE).unlink()
        lock.release()
        with suppress(OSError):
            for path in made:
                path.rmdir()


def require_free(folder: Path, overwrite: bool) -> None:
    """Raise an InputError unless a new run may be written to the locked folder. `overwrite` replaces only a run."""
    if any(path.name != LOCK_FILE for path in folder.iterdir()):
        if not overwrite:
            raise InputError(f"{folder}: the folder already exists; choose another, or pass --resume or --overwrite")
        if not (folder / runs.WEIGHTS_FILE).exists() and not (folder / runs.LOG_FOLDER).is_dir():
            raise InputError(f"{folder}: the folder holds something other than a run; choose another")


@contextmanager
def replacing(folders: Collection[Path]) -> Iterator[None]:
    """Put the folders' checkpoints aside, so that none is resumed in place of a new run that was stopped early.

    They are put back if the block refuses its input before it has written any new checkpoint.
    """
    moved = []
    try:
        for folder in folders:
            if (folder / runs.CHECKPOINT_FILE).exists():
                _rename(folder / runs.CHECKPOINT_FILE, folder / _REPLACED_CHECKPOINT)
                moved.append(folder)
        yield
    except InputError:
        if not any((folder / runs.CHECKPOINT_FILE).exists() for folder in moved):
            for folder in moved:
                _rename(folder / _REPLACED_CHECKPOINT, folder / runs.CHECKPOINT_FILE)
        raise


def may_restart(folder: Path) -> bool:
    """Whether a folder without a checkpoint holds no agent, or only one that the user has asked to replace."""
    return not (folder / runs.WEIGHTS_FILE).exists() or (folder / _REPLACED_CHECKPOINT).exists()


def leftovers(folder: Path) -> list[Path]:
    """List the files of an earlier run that a new run's first checkpoint does not overwrite."""
    logs = (folder / runs.LOG_FOLDER).glob("events.out.tfevents.*")
    return [*logs, folder / runs.CURVE_FILE, folder / _REPLACED_CHECKPOINT]


def delete(files: list[Path]) -> None:
    """Delete the files that exist, and empty the list."""
    while files:
        try:
            files.pop().unlink(missing_ok=True)
        except OSError as error:
            raise InputError(f"{error.filename}: cannot delete the file: {error.strerror}") from None


def _rename(source: Path, target: Path) -> None:
    try:
        source.replace(target)
    except OSError as error:
        raise InputError(f"{source}: cannot rename the file: {error.strerror}") from None
