"""What a user should hear that is no warning: how a file was read, or why there is a pause."""

import logging
import sys

_log = logging.getLogger("edhybrid")


def notify(message: str) -> None:
    """Log it. A notebook shows it too, unless its user has set the log up to show or to hide it."""
    _log.info("%s", message)
    is_heard = _log.isEnabledFor(logging.INFO) and _log.hasHandlers()
    if _in_notebook() and not is_heard and _log.level <= logging.INFO:
        print(message, flush=True)


def _in_notebook() -> bool:
    """Jupyter, Colab and their like run an IPython kernel."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel")
