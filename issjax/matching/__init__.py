"""Adaptive subtraction: match predicted multiples to the data, and take them away."""

from issjax.matching.filters import Filters
from issjax.matching.mutes import live_samples
from issjax.matching.norms import hybrid_norm
from issjax.matching.probability import multiple_probability
from issjax.matching.scales import Scales, typical_scales
from issjax.matching.subtraction import Subtraction, subtract

__all__ = [
    "Filters",
    "Scales",
    "Subtraction",
    "hybrid_norm",
    "live_samples",
    "multiple_probability",
    "subtract",
    "typical_scales",
]
