"""Proofs of lower bounds, and a checker that shares no code with the solvers. Start at `replay.py`."""

from hybrid.certificates.document import Verification, verify, write_certificate

__all__ = ["Verification", "verify", "write_certificate"]
