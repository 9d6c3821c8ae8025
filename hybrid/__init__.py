"""Solvers for economic dispatch, and what is built on them.

The names listed here are the public interface. Modules that they come from may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

import hybrid.display as _display
from hybrid.methods import Progress
from hybrid.result import Result
from hybrid.solving import solve

if TYPE_CHECKING:
    from edmodel import Problem
    from hybrid.algebraic import solve_model
    from hybrid.analysis.auditing import Audit, AuditedClaim, Claim, audit, audit_claims, audit_published
    from hybrid.analysis.fronts import Front, front
    from hybrid.analysis.sweeping import Sweep, sweep
    from hybrid.certificates import Verification, verify, write_certificate
    from hybrid.comparing import Comparison, compare
    from hybrid.local import polish_dispatch
    from hybrid.reports.plots import (
        plot_convergence,
        plot_dispatch,
        plot_distribution,
        plot_front,
        plot_sweep,
    )

__all__ = [
    "Audit",
    "AuditedClaim",
    "Claim",
    "Comparison",
    "Front",
    "Progress",
    "Result",
    "Sweep",
    "Verification",
    "audit",
    "audit_claims",
    "audit_published",
    "compare",
    "front",
    "plot_convergence",
    "plot_dispatch",
    "plot_distribution",
    "plot_front",
    "plot_sweep",
    "polish_dispatch",
    "solve",
    "solve_model",
    "sweep",
    "verify",
    "write_certificate",
]

# Imported on first use, so that a script pays only for the libraries that it needs.
_LAZY = {
    "algebraic": ("solve_model",),
    "analysis.auditing": ("Audit", "AuditedClaim", "Claim", "audit", "audit_claims", "audit_published"),
    "certificates": ("Verification", "verify", "write_certificate"),
    "comparing": ("Comparison", "compare"),
    "analysis.fronts": ("Front", "front"),
    "reports.plots": ("plot_convergence", "plot_dispatch", "plot_distribution", "plot_front", "plot_sweep"),
    "local": ("polish_dispatch",),
    "analysis.sweeping": ("Sweep", "sweep"),
}


def _html_of(finding: object, problem: "Problem | None") -> str:
    from hybrid.reports.notebook import html_of

    return html_of(finding, problem)


_display.html_of = _html_of

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _LAZY.items():
            if name in names:
                return getattr(import_module(f"hybrid.{module}"), name)
        raise AttributeError(f"module 'hybrid' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
