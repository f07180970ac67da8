"""Prediction of internal multiples on traces, gathers and lines."""

from issjax.prediction.gather import predict_15d
from issjax.prediction.line import predict_2d
from issjax.prediction.result import Prediction
from issjax.prediction.trace import b3, predict_1d
from issjax.prediction.transmission import predict_transmission

__all__ = ["Prediction", "b3", "predict_1d", "predict_2d", "predict_15d", "predict_transmission"]
