"""Progress on standard error: one line redrawn on a terminal, and a line now and then in a log."""

import sys
from typing import TYPE_CHECKING, Self

from hybrid.cli.terminal import printable, tell

if TYPE_CHECKING:
    from rich.live import Live

# Seconds before the first line, and between lines. Shorter ones flicker, or fill a log.
QUIET_SECONDS = 1.0
_TERMINAL_INTERVAL = 0.1
_LOG_INTERVAL = 5.0


class StatusLine:
    """Says nothing about quick work, and leaves no trace on a terminal."""

    def __init__(self) -> None:
        self._due = QUIET_SECONDS
        self._live: Live | None = None

    def show(self, seconds: float, text: str) -> None:
        if seconds < self._due:
            return
        line = f"{seconds:.0f} s: {printable(text)}"
        if self._live is None and sys.stderr.isatty():
            self._live = _live_line()
        if self._live is None:
            tell(line)
            self._due = seconds + _LOG_INTERVAL
        else:
            self._live.update(line, refresh=True)
            self._due = seconds + _TERMINAL_INTERVAL

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._live is not None:
            self._live.stop()


def _live_line() -> "Live | None":
    from rich.console import Console
    from rich.live import Live

    console = Console(stderr=True, markup=False, highlight=False, emoji=False)
    if not console.is_interactive:
        return None
    live = Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False)
    live.start()
    return live
