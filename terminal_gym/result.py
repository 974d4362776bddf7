"""Where `Result` and `Operation` were first released. Users' pickles name this module, so it stays."""

from terminal_gym.model.result import Operation, Result

__all__ = ["Operation", "Result"]
