"""What every problem's instance has in common."""

from terminal_gym.schema import Document, Id


class Instance(Document):
    """One vessel or yard to schedule. Each problem adds its own fields."""

    problem: str
    name: Id
