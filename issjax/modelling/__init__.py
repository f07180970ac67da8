"""Acoustic and elastic data with a known answer: the full response, and its primaries apart."""

from issjax.modelling.dipping import line, patch
from issjax.modelling.elastic import elastic_gather
from issjax.modelling.flat import gather, trace, transmission
from issjax.modelling.folds import folded
from issjax.modelling.layers import Layers
from issjax.modelling.recording import Response
from issjax.modelling.sections import Section, fine_layers, section
from issjax.modelling.wavelets import ormsby, ricker

__all__ = [
    "Layers",
    "Response",
    "Section",
    "elastic_gather",
    "fine_layers",
    "folded",
    "gather",
    "line",
    "ormsby",
    "patch",
    "ricker",
    "section",
    "trace",
    "transmission",
]
