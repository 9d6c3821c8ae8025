"""The look of every figure, and how one is saved. Pyplot is never used, so users' figures are untouched."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from edmodel import InputError, InputWarning
from edmodel.files import PathLike, check_writable, replacing
from hybrid.wording.text import one_line

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, PURPLE, SKY, RED = "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00"
INK, GREY, PALE = "#1A1A1A", "#8A8A8A", "#E4E4E4"
PALETTE = (BLUE, ORANGE, GREEN, PURPLE, SKY, RED, INK, GREY)

FIGURE_SUFFIXES = (".png", ".svg", ".pdf")

_SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 9),
    "grid.color": PALE,
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "savefig.dpi": 150,
    "pdf.fonttype": 42,  # Journals refuse Type 3 fonts.
    "svg.hashsalt": "edhybrid",  # With no date either, the same figure gives the same file.
}
_NO_DATE = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}


@contextmanager
def styled_figure(width: float, height: float) -> Iterator["Figure"]:
    """A figure of this size in inches. Draw and save it inside the block, where the style applies."""
    from matplotlib import rcsetup, style

    from hybrid.reports.figure import NotebookFigure

    with style.context(["default", _SETTINGS, {"axes.prop_cycle": rcsetup.cycler(color=PALETTE)}]):
        yield NotebookFigure(figsize=(width, height), layout="constrained")


def finished(figure: "Figure", path: PathLike | None) -> "Figure":
    """Save it or, without a path, lay it out: Matplotlib makes the ticks only then, in the style in force."""
    if path is None:
        figure.draw_without_rendering()
    else:
        save_figure(figure, path)
    return figure


def check_figure_path(path: PathLike) -> None:
    if Path(path).suffix.lower() not in FIGURE_SUFFIXES:
        raise InputError(f"{path}: a plot's name must end in one of {', '.join(FIGURE_SUFFIXES)}")
    check_writable(path)


def save_figure(figure: "Figure", path: PathLike) -> None:
    """Write the format that the suffix names. A failure leaves an existing file as it was."""
    check_figure_path(path)
    suffix = Path(path).suffix.lower()
    with replacing(path) as scratch, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", DeprecationWarning)  # Between libraries, and nothing for a user.
        figure.savefig(scratch, format=suffix[1:], metadata=_NO_DATE.get(suffix))
    # Matplotlib warns of every missing letter, each time it lays the text out.
    messages = {str(warning.message) for warning in caught}
    missing = {message for message in messages if "missing from font" in message}
    if missing:
        messages = messages - missing | {
            "the plot's font lacks some letters of the names; they show as boxes"
        }
    for message in sorted(messages):
        warnings.warn(f"{path}: {message}", InputWarning, stacklevel=2)


def plain(text: str, width: int = 60) -> str:
    """Text for a label: one line, cut to `width` characters, and never read as mathtext."""
    return one_line(text, width).replace("$", r"\$")
