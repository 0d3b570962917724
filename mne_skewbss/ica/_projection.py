"""Subtract sources from sensor data in place."""

from typing import NamedTuple

import numpy as np

from .._threads import in_parallel
from ..recording._reading import as_slice

# Tiles of this size stay in the cache.
TILE_COLUMNS, _TILE_ROWS = 5000, 16


class Tiles:
    """Subtracts ``topographies @ waves`` from the picked channels, a few at a time."""

    def __init__(self, picks: np.ndarray, topographies: np.ndarray) -> None:
        groups = (slice(start, start + _TILE_ROWS) for start in range(0, len(picks), _TILE_ROWS))
        self._groups = [(as_slice(picks[group]), topographies[group].copy()) for group in groups]

    def subtract(self, data: np.ndarray, waves: np.ndarray) -> None:
        product = np.dot if len(waves) == 1 else np.matmul  # each is slow in the other case
        for rows, topographies in self._groups:
            data[rows] -= product(topographies, waves)


class Projection(NamedTuple):
    """The removal of whole components: ``topographies @ (filters @ x + bias)``."""

    picks: np.ndarray
    topographies: np.ndarray
    filters: np.ndarray
    bias: np.ndarray

    def sources(self, data: np.ndarray) -> np.ndarray:
        """Return the components of all channels' ``data``; zero where a value is missing."""
        with np.errstate(invalid="ignore"):
            sources = self.filters @ data[as_slice(self.picks)] + self.bias[:, None]
        sources[~np.isfinite(sources)] = 0
        return sources

    def subtract(self, data: np.ndarray) -> None:
        """Take the components from each epoch, or from a Raw's samples.

        Working with the few components, tile by tile, is several times faster than one
        channels-by-channels product.
        """
        if not len(self.filters):
            return
        tiles = Tiles(self.picks, self.topographies)
        parts = [
            epoch[:, start : start + TILE_COLUMNS]
            for epoch in (data if data.ndim == 3 else [data])
            for start in range(0, epoch.shape[1], TILE_COLUMNS)
        ]
        in_parallel(lambda part: tiles.subtract(part, self.sources(part)), parts)
