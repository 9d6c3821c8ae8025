"""Users' text as Markdown, LaTeX and HTML, where it stays text."""

import html
import re

from hybrid.wording.text import one_line

# pdfLaTeX stops at these characters, and algorithms' names are full of them.
_SYMBOLS = zip(
    "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ≤≥∞",
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon "  # noqa: SIM905
    "varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega leq geq infty".split(),
    strict=True,
)
_LATEX = str.maketrans(
    {
        **{character: f"\\{character}" for character in "#$%&_{}"},
        # After a row's end, a bracket or a star would be read as its argument.
        **{character: f"{{{character}}}" for character in "[]*"},
        **{character: rf"\ensuremath{{\{command}}}" for character, command in _SYMBOLS},
        "†": r"\dag{}",
        "−": r"\ensuremath{-}",
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        '"': r"\texttt{\char34}",
        "–": r"\textendash{}",
    }
)


def markdown_text(text: str) -> str:
    # An underscore inside a word, and the dollar of $/h, mean nothing to Markdown.
    escaped = re.sub(r"[\\`*\[\]|#~]|\$(?!/h)|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", one_line(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def latex_text(text: str) -> str:
    return re.sub("-(?=-)", "-{}", one_line(text).translate(_LATEX))


def html_text(text: str) -> str:
    return html.escape(one_line(text))
