"""The example instances that come with the package."""

from pathlib import Path

from terminal_gym.errors import unknown
from terminal_gym.formats.read import read
from terminal_gym.model.instance import Instance

_FOLDER = Path(__file__).parent / "examples"


def example(name: str) -> Instance:
    """Return one of the small example instances that come with the package.

    Args:
        name: The example's name, such as "quay-10-tasks". `terminal-gym example` lists them all.

    Returns:
        The instance, ready for `solve` or for `gym.make(..., instance=...)`.

    Raises:
        InputError: There is no such example. The message lists those that exist.

    Example:
        >>> import terminal_gym as tg
        >>> instance = tg.example("quay-10-tasks")
        >>> instance.problem, len(instance.tasks)
        ('quay_crane', 10)
    """
    if name not in example_names():
        raise unknown("example", name, example_names())
    return read(_FOLDER / f"{name}.json")


def example_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.json"))
