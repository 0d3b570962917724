"""Beats grouped by the shape of their QRS, since an ectopic beat has a field of its own."""

import numpy as np
from scipy import signal

from ...recording._signals import Signals
from ...solvers._arrays import thinned, unit

_HALF, _ALIKE = 0.1, 0.75
_N_LAGS = 25
# Without the beat detector, a beat must match a known shape this well. A T wave reaches 0.7.
_LEAST_MATCH = 0.85
_MOST_SHAPES, _FEWEST_OF_A_SHAPE = 3, 3


def qrs_shapes(guide: Signals, beats: np.ndarray) -> np.ndarray:
    """Return a unit row for each beat, at the same lags whatever the sampling rate."""
    places = beats[:, None] + np.linspace(-_HALF, _HALF, _N_LAGS) * guide.sfreq
    waves = np.stack([np.interp(places, np.arange(len(row)), row) for row in guide.data], 1)
    return unit(
        (waves - waves.mean(2, keepdims=True)).reshape(len(beats), _N_LAGS * len(guide.data))
    )


def reversal(shapes: np.ndarray) -> np.ndarray:
    """Return each beat's steepest slope one way over that the other way, in its largest lead."""
    slopes = np.diff(shapes.reshape(len(shapes), -1, _N_LAGS))
    up = slopes.max(2)
    down = -slopes.min(2)
    return np.minimum(up, down).max(1) / (np.maximum(up, down).max(1) + 1e-30)


def common_shapes(shapes: np.ndarray) -> np.ndarray:
    """Return the few shapes that most beats have, the commonest first."""
    left = thinned(shapes.T, 600).T
    found = list[np.ndarray]()
    while len(found) < _MOST_SHAPES and len(left):
        alike = left @ left.T > _ALIKE
        members = alike[alike.sum(1).argmax()]
        if found and members.sum() < _FEWEST_OF_A_SHAPE:
            break
        found.append(unit(left[members].mean(0)))
        left = left[~members & (left @ found[-1] <= _ALIKE)]
    return np.array(found)


def nearest_shape(shapes: np.ndarray, common: np.ndarray) -> np.ndarray:
    """Return the group of each beat."""
    return np.argmax(shapes @ common.T, 1)


def matching_beats(
    guide: Signals, common: np.ndarray, refractory: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the column, between samples too, and the group of each beat with a known shape."""
    if common.shape[1] != _N_LAGS * len(guide.data):
        return np.empty(0), np.empty(0, int)
    places = np.arange(0, guide.n_columns - 1, 0.5)
    matches = qrs_shapes(guide, places) @ common.T
    distance = 2 * guide.columns_in(refractory)
    peaks = signal.find_peaks(matches.max(1), _LEAST_MATCH, distance=distance)[0]
    # Ripples can have the shape too, but not the size.
    sizes = np.abs(guide.data[:, places[peaks].astype(int)]).max(0)
    peaks = peaks[sizes > np.abs(guide.data).max() / 3]
    return places[peaks], matches[peaks].argmax(1)
