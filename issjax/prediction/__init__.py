"""Prediction of internal multiples on traces, gathers and lines."""

from issjax.prediction.result import Prediction
from issjax.prediction.trace import b3, predict_1d

__all__ = ["Prediction", "b3", "predict_1d"]
