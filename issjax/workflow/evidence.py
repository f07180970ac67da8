"""How sure issjax is that the data hold internal multiples."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Evidence:
    found: bool
    significance: float
    """How much quieter the subtraction makes a sample, in decibels."""
    share_db: float
    """The multiples' share of the data's energy; if they were not found, an upper bound on it."""
