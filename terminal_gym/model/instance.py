"""What every problem's instance has in common."""

from pathlib import Path

from terminal_gym.base.files import PathLike, write_atomically
from terminal_gym.base.schema import Document, Id
from terminal_gym.errors import located


class Instance(Document):
    """One vessel or yard to schedule. Each problem adds its own fields."""

    problem: str
    name: Id

    def write(self, path: PathLike) -> None:
        """Write JSON, or a workbook where the name ends in .xlsx; whole or not at all."""
        if Path(path).suffix.lower() != ".xlsx":
            return super().write(path)
        from terminal_gym.formats.spreadsheets.workbooks import workbook_of

        with located(path):
            workbook = workbook_of(self)
        return write_atomically(path, workbook)
