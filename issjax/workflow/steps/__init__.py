"""Steps that stand around the prediction: data go forward, and what is found comes back."""

from typing import Any, Protocol

import numpy as np


class Step(Protocol):
    """`data` [trace, time] may be traced, and `traces` are their indices in the survey."""

    def forward(self, traces: np.ndarray, data: Any) -> Any:
        """Towards what the series assumes."""

    def inverse(self, traces: np.ndarray, data: Any) -> Any:
        """Back again. It is linear, since it is applied to the multiples alone."""
