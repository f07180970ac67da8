"""Every parameter of a run, declared once. It needs no JAX, so bad input fails quickly."""

from issjax.parameters.table import Parameters

__all__ = ["Parameters"]
