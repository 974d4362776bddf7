"""The `terminal-gym` command. Exit status: 0 done, 1 invalid schedule or none found, 2 bad input."""

import logging
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from inspect import get_annotations
from logging.handlers import BufferingHandler
from typing import Any, NoReturn

import typer

from terminal_gym.base.interrupts import interrupts_kept
from terminal_gym.base.plugins import entries
from terminal_gym.cli import commands, evaluate, precompile, sweep
from terminal_gym.cli.options import Fields, TakesFields
from terminal_gym.errors import InputError, InvalidScheduleError, NoScheduleError

_INTERRUPTED = 130


def _build() -> typer.Typer:
    app = typer.Typer(
        help="Container-terminal scheduling: generate, solve, check, plot, train and evaluate.",
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(commands.common_options)
    app.command("list")(commands.list_all)
    app.command()(commands.example)
    app.command()(commands.generate)
    for command in (commands.convert, commands.solve, commands.check, commands.plot, evaluate.evaluate, sweep.sweep):
        app.command(cls=TakesFields)(command)
    app.command("compile")(precompile.compile_environments)
    for name, entry in entries("commands").items():
        command = entry.load()
        app.command(name, cls=TakesFields if Fields in get_annotations(command).values() else None)(command)
    return app


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    words = list(sys.argv[1:] if arguments is None else arguments)
    with warnings.catch_warnings(), _notes_shown(), interrupts_kept():
        warnings.showwarning = _show_warning
        try:
            status = _build()(words or ["--help"], prog_name="terminal-gym", standalone_mode=False)
        except InvalidScheduleError as error:
            _fail(1, f"invalid schedule: {error}")
        except NoScheduleError as error:
            _fail(1, f"no schedule: {error}")
        except InputError as error:
            _fail(2, f"error: {error}")
        except typer.TyperException as error:
            _fail(2, f"error: {error.format_message()}")
        except (typer.Abort, KeyboardInterrupt):
            _fail(_INTERRUPTED, "interrupted")
    sys.exit(status or 0)


@contextmanager
def _notes_shown() -> Iterator[None]:
    """Only after success, so that an error stands alone."""
    log, notes = logging.getLogger("terminal_gym"), BufferingHandler(sys.maxsize)
    level = log.level
    log.addHandler(notes)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(notes)
        log.setLevel(level)
    for words in dict.fromkeys(record.getMessage() for record in notes.buffer):
        typer.echo(f"note: {words}", err=True)


def _fail(status: int, message: str) -> NoReturn:
    typer.echo(message, err=True)
    sys.exit(status)


def _show_warning(message: Warning | str, *details: Any, **more: Any) -> None:
    typer.echo(f"warning: {message}", err=True)
