"""The way back from means of blocks of samples to the samples themselves."""

from functools import lru_cache

import numpy as np

from ._arrays import cut_windows

# Each sample is estimated from this many means on both sides of its own. That is right to
# about 1% up to this share of the lower rate.
_REACH, _PASS_BAND = 4, 0.35
_MEANS_AT_ONCE = 32


@lru_cache(maxsize=8)
def _interpolator(size: int) -> np.ndarray:
    """Return the matrix that turns a run of means, and its margins, into samples."""
    freqs = np.linspace(-_PASS_BAND, _PASS_BAND, 101)[:, None]
    offsets = (np.arange(size) - (size - 1) / 2) / size
    samples = np.exp(2j * np.pi * freqs * offsets)
    neighbours = np.exp(2j * np.pi * freqs * np.arange(-_REACH, _REACH + 1))
    # Averaging weakens fast waves, and this fit restores them.
    taps = np.linalg.lstsq(neighbours * samples.mean(1, keepdims=True), samples)[0].real
    matrix = np.zeros((_MEANS_AT_ONCE + 2 * _REACH, _MEANS_AT_ONCE, size), np.float32)
    for mean in range(_MEANS_AT_ONCE):
        matrix[mean : mean + len(taps), mean] = taps
    return matrix.reshape(len(matrix), -1)


def from_block_means(means: np.ndarray, size: int, n_samples: int) -> np.ndarray:
    """Return the smooth rows of ``n_samples`` whose ``block_means`` of ``size`` these are."""
    if size == 1:
        return means
    matrix = _interpolator(size)
    padded = np.pad(means, ((0, 0), (_REACH, _REACH + _MEANS_AT_ONCE)), mode="edge")
    starts = np.arange(0, means.shape[1] + 1, _MEANS_AT_ONCE)
    samples = cut_windows(padded, starts, len(matrix)) @ matrix
    return samples.reshape(len(means), -1)[:, :n_samples]
