"""What every problem's instance has in common."""

from pathlib import Path

from terminal_gym.base.files import PathLike, write_atomically
from terminal_gym.base.plugins import entries
from terminal_gym.base.schema import Document, Id
from terminal_gym.base.user_code import load_entry
from terminal_gym.errors import located


class Instance(Document):
    """One vessel or yard to schedule. Each problem adds its own fields."""

    problem: str
    name: Id

    def write(self, path: PathLike) -> None:
        """Write JSON, or a workbook where the name ends in .xlsx; whole or not at all."""
        writer = entries("writers").get(Path(path).suffix.lower().removeprefix("."))
        if writer is None:
            return super().write(path)
        with located(path):
            content = load_entry(writer)(self)
        return write_atomically(path, content)

    def as_planned(self) -> "Instance":
        """The instance with its planned times. A deterministic instance returns itself."""
        return self

    def as_realised(self) -> "Instance":
        """The instance with the times that really occur. A deterministic instance returns itself."""
        return self

    def with_seed(self, seed: int) -> "Instance":
        """The instance with its random outcomes fixed by `seed`. A deterministic instance returns itself."""
        return self
