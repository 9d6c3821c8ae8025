"""The `edhybrid` command. Each subcommand is a module with a function `command` that returns an exit code."""

import atexit
import gc
import io
import logging
import os
import sys
import traceback
import warnings
from collections.abc import Sequence
from importlib import import_module

from cyclopts import App, CycloptsError, Parameter

from edmodel import InputError, InputWarning
from hybrid.cli.terminal import BAD_INPUT, FAILED, INTERRUPTED, tell

_COMMANDS = {
    "list": "listing",
    "solve": "solve",
    "sweep": "sweep",
    "front": "front",
    "audit": "audit",
    "verify": "verify",
    "compare": "compare",
    "template": "template",
    "convert": "convert",
    "export": "export",
    "compile": "compile",
}


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    if arguments is None:
        _prepare_process()
    log = logging.getLogger("edhybrid")
    notices = _Notices()
    log.addHandler(notices)
    log.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
            code: int | None = _app(words)(words, exit_on_error=False, print_error=False)
            sys.stdout.flush()
        return code or 0
    except (InputError, CycloptsError) as error:
        tell("error: " + " ".join(str(error).splitlines()))
        return BAD_INPUT
    except KeyboardInterrupt:
        tell("Interrupted.")
        return INTERRUPTED
    except BrokenPipeError:
        # The reader has left, as `head` does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except Exception:
        # Left to Python it would exit with 1, which scripts read as "infeasible".
        tell(
            traceback.format_exc()
            + "error: edhybrid failed unexpectedly; this is no answer about the problem"
        )
        return FAILED
    finally:
        log.removeHandler(notices)


def _prepare_process() -> None:
    # Importing Numba makes many objects and little garbage: collecting it is a fifth of a short command.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A unit's name may not fit the encoding.


def _app(words: list[str]) -> App:
    app = App(
        name="edhybrid",
        help="Non-convex economic dispatch: proven optima, Pyomo baselines and published metaheuristics.",
        version=_version,
        default_parameter=Parameter(negative=()),
        result_action="return_value",
        suppress_keyboard_interrupt=False,
    )
    # Only the command that runs is imported, which keeps the start quick.
    names = words[:1] if words and words[0] in _COMMANDS else list(_COMMANDS)
    for position, name in enumerate(names):
        app.command(import_module(f"hybrid.cli.{_COMMANDS[name]}").command, name=name, sort_key=position)
    return app


def _version() -> str:
    from importlib.metadata import version

    return version("edhybrid")


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(record.getMessage())
