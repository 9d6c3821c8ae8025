"""Proofs of lower bounds, and a checker that imports no solver."""

from hybrid.certificates.document import Verification, verify, write_certificate

__all__ = ["Verification", "verify", "write_certificate"]
