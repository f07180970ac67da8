"""The gain and absorption that are undone around the prediction."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RecordingStage:
    pass
