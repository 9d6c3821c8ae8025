"""Judging published costs and dispatches against proven bounds, allowing for their rounding."""

from hybrid.auditing.claims import AuditedClaim, Claim, audit_claims, audit_published
from hybrid.auditing.judging import Audit, audit

__all__ = ["Audit", "AuditedClaim", "Claim", "audit", "audit_claims", "audit_published"]
