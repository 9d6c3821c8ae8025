"""Judging published costs, emissions and dispatches against proven bounds, allowing for their rounding."""

from hybrid.analysis.auditing.claims import AuditedClaim, audit_claims, audit_published
from hybrid.analysis.auditing.claims_file import Claim
from hybrid.analysis.auditing.judging import Audit, audit

__all__ = ["Audit", "AuditedClaim", "Claim", "audit", "audit_claims", "audit_published"]
