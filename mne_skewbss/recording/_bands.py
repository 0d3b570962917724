"""The covariance of the channels in each frequency band."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from ._signals import Signals

# Drift, the classical bands, and both mains frequencies apart.
_EDGES = np.array([0.02, 0.1, 0.3, 1, 4, 8, 13, 20, 30, 45, 55, 65, 95, 125, 250, np.inf])
_VALUES_AT_ONCE = 2**20
# The bands from here on are not in the filtered copy.
ABOVE_FILTERED_HZ = 45.0


class Bands(NamedTuple):
    """Covariances that add up to that of the data, but for the offset."""

    edges: np.ndarray  # in Hz, shape (n_bands, 2)
    covariances: np.ndarray  # shape (n_bands, n_rows, n_rows)

    def between(self, low: float, high: float = np.inf) -> np.ndarray:
        """Return the covariance of the bands that start from ``low`` and below ``high``."""
        return self.covariances[(self.edges[:, 0] >= low) & (self.edges[:, 0] < high)].sum(0)

    def through(self, filters: np.ndarray) -> "Bands":
        """Return the bands of mixtures of the rows."""
        return Bands(self.edges, filters @ self.covariances @ filters.T)


def band_products(signals: Signals, *, tapered: bool = False) -> np.ndarray:
    """Return each band's sums of products, which pieces of a recording can add up.

    Short excerpts must be ``tapered``, or the drift would leak into every band.
    """
    n_rows = len(signals.data)
    products = np.zeros((len(_EDGES) - 1, n_rows, n_rows))
    lengths = np.diff(signals.bounds)
    for length in np.unique(lengths[lengths > 1]):
        starts = signals.bounds[:-1][lengths == length]
        padded = fft.next_fast_len(length, True)
        cuts = np.ceil(np.minimum(_EDGES * 2 / signals.sfreq, 1) * padded).astype(int)
        for batch in np.array_split(
            starts, min(len(starts), 1 + len(starts) * length * n_rows // _VALUES_AT_ONCE)
        ):
            block = np.empty((n_rows, len(batch), padded), signals.data.dtype)
            for index, start in enumerate(batch):
                piece = signals.data[:, start : start + length]
                np.subtract(piece, piece[:, :1], out=block[:, index, :length])
            block[..., length:] = block[..., length - 1 :: -1][..., : padded - length]
            if tapered:
                block -= block.mean(2, keepdims=True)
                block *= (np.hanning(padded) / np.sqrt(3 / 8)).astype(block.dtype)
            spectrum = fft.dct(block, norm="ortho", overwrite_x=True)
            for band, (first, last) in enumerate(zip(cuts, cuts[1:])):
                part = spectrum[..., first:last].reshape(n_rows, -1)
                products[band] += part @ part.T * (length / padded)
    return products


def as_bands(covariances: np.ndarray, sfreq: float) -> Bands:
    """Keep the bands that hold anything."""
    edges = np.column_stack([_EDGES[:-1], np.minimum(_EDGES[1:], sfreq / 2)])
    held = np.einsum("bii->b", covariances) > 0
    return Bands(edges[held], covariances[held])


def starting_from(hertz: float) -> np.ndarray:
    """Mark the bands of :func:`band_products` that start at this frequency or above."""
    return _EDGES[:-1] >= hertz
