"""A change by hand, as the audit trail keeps it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Change:
    when: str
    """In ISO 8601, by the computer's clock."""
    account: str
    action: str
    subject: str
    before: str
    after: str
    reason: str = ""
