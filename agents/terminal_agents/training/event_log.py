"""Writes a run's TensorBoard log."""

import secrets
import time
from pathlib import Path
from typing import Any

from stable_baselines3.common.logger import KVWriter
from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.summary.writer.record_writer import RecordWriter

from terminal_gym.errors import InputError


class EventLog(KVWriter):
    """Appends scalars to a new event file in `folder`. A file that cannot be written raises an InputError.

    TensorBoard's own writer works on a thread, which prints a traceback when the disk is full.
    """

    def __init__(self, folder: Path) -> None:
        self._path = folder / f"events.out.tfevents.{int(time.time())}.{secrets.token_hex(4)}"
        self._append(file_version="brain.Event:2", source_metadata={"writer": "terminal-gym"})

    def write(self, key_values: dict[str, Any], key_excluded: dict[str, tuple[str, ...]], step: int = 0) -> None:
        """Log the values that Stable-Baselines3 has recorded, except those that it keeps from TensorBoard."""
        values = [
            Summary.Value(tag=name, simple_value=float(value))
            for name, value in key_values.items()
            if "tensorboard" not in key_excluded[name]
        ]
        self._append(step=step, summary=Summary(value=values))

    def _append(self, **fields: Any) -> None:
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("ab") as file:
                RecordWriter(file).write(Event(wall_time=time.time(), **fields).SerializeToString())
        except OSError as error:
            raise InputError(f"{self._path}: cannot write the file: {error.strerror}") from None
