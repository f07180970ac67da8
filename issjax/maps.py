"""Positions on the map, as complex numbers x + iy."""

import numpy as np


def main_direction(vectors: np.ndarray) -> complex:
    """The unit vector that `vectors` mostly lie along, pointing east or else north."""
    direction = np.exp(0.5j * np.angle(np.sum(vectors**2)))
    return complex(direction if direction.real + direction.imag > 0 else -direction)
