"""ECG leads and their beats, cut into the windows in which a rhythm is judged."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from ...recording._signals import Signals
from ...solvers._filters import zero_phase
from ._waves import FEWEST_BEATS

# One rate and one band for every device, so that the model cannot tell devices apart.
RATE, _BAND = 100.0, (1.0, 30.0)
WINDOW, HOP, SHORTEST = 10.0, 5.0, 4.0
QRS_REACH = 0.08
_VALUES_AT_ONCE = 2**19


class Windows(NamedTuple):
    """Windows of one length that hold the same number of beats, so that they stack."""

    leads: np.ndarray  # shape (n_windows, n_leads, n_times), at RATE
    beats: np.ndarray  # shape (n_windows, n_beats), in seconds from the window's start

    def around(self, lags: np.ndarray) -> np.ndarray:
        """Cut out each beat, shape (n_windows, n_leads, n_beats, n_lags).

        ``lags`` are seconds, the same for all windows or a row for each.
        """
        n_windows, n_leads, n_times = self.leads.shape
        places = RATE * (self.beats[:, :, None] + np.atleast_2d(lags)[:, None])
        places = places.clip(0, n_times - 1.001)[:, None]
        left = places.astype(int)
        part = (places - left).astype(self.leads.dtype)
        left = left + n_times * np.arange(n_windows * n_leads).reshape(n_windows, n_leads, 1, 1)
        return (1 - part) * self.leads.take(left) + part * self.leads.take(left + 1)

    def waits(self) -> np.ndarray:
        """Return the seconds before each beat; the median for the first."""
        gaps = np.diff(self.beats)
        return np.column_stack([np.median(gaps, 1), gaps])


def mean_beat(cuts: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """Average the chosen beats of each window, shape (n_windows, n_leads, n_lags)."""
    shares = (chosen / chosen.sum(1, keepdims=True)).astype(cuts.dtype)
    return np.einsum("wlbt,wb->wlt", cuts, shares)


def leads_end_to_end(cuts: np.ndarray) -> np.ndarray:
    """Return one row for each beat of each window."""
    return cuts.swapaxes(1, 2).reshape(len(cuts), cuts.shape[2], -1)


def whitened(rows: np.ndarray, ridge: float) -> np.ndarray:
    """Make each window's rows orthonormal, but for mixtures below ``ridge`` of the mean power."""
    products = (rows @ rows.mT).astype(float)
    power = np.trace(products, axis1=1, axis2=2)[:, None, None] / rows.shape[1]
    root = np.linalg.cholesky(products + (ridge * power + 1e-12) * np.eye(rows.shape[1]))
    return np.linalg.inv(root).astype(rows.dtype) @ rows


def lags_between(first: float, last: float) -> np.ndarray:
    """Return a time for each sample from ``first`` to ``last``."""
    return first + np.arange(round((last - first) * RATE) + 1) / RATE


def quantile_where(values: np.ndarray, where: np.ndarray, share: float) -> np.ndarray:
    """Return a quantile of the chosen values along the last axis; of all where none is chosen."""
    where = np.broadcast_to(where | ~where.any(-1, keepdims=True), values.shape)
    ordered = np.sort(np.where(where, values, np.inf))
    place = share * (where.sum(-1, keepdims=True) - 1)
    low, high = (np.take_along_axis(ordered, f(place).astype(int), -1) for f in (np.floor, np.ceil))
    return (low + place % 1 * (high - low))[..., 0]


def _centred(leads: np.ndarray, beats: np.ndarray) -> np.ndarray:
    """Move each beat to the middle of its steep part. Both are in seconds.

    A peak can jump between the R and the S wave, which would look like an uneven rhythm.
    """
    slopes = np.abs(np.gradient(leads, axis=1))
    size = round(SHORTEST * RATE)
    slopes = np.pad(slopes, [(0, 0), (0, -slopes.shape[1] % size)], "reflect")
    # Each lead counts by how clean it is just then.
    blocks = slopes.reshape(len(leads), -1, size)
    noise = np.median(blocks, -1, keepdims=True) + 0.002 * blocks.max(-1, keepdims=True) + 1e-9
    steepness = np.sum((blocks / noise) ** 2, 0, float).ravel()[: leads.shape[1]]
    steepness = ndimage.gaussian_filter1d(steepness, 0.015 * RATE) ** 2
    reach = round(QRS_REACH * RATE)
    centres = beats * RATE
    for _ in range(2):
        near = np.round(centres).astype(int)[:, None] + np.arange(-reach, reach + 1)
        weights = steepness.take(near, mode="clip") + 1e-30
        centres = (weights * near).sum(1) / weights.sum(1)
    centres = np.sort(centres) / RATE
    return centres[np.diff(centres, prepend=-np.inf) > QRS_REACH]


def standard_form(leads: Signals, beats: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return one contiguous stretch at ``RATE`` and on one scale, and its beats in seconds."""
    smooth = leads.filtered(None, _BAND[1], 6, mains=True).data
    places = np.arange(round(leads.duration * RATE)) * leads.sfreq / RATE
    rows = np.array([np.interp(places, np.arange(leads.n_columns), row) for row in smooth])
    rows = zero_phase(rows, RATE, _BAND[0], None, 2)
    rows = (rows / (rows.std(1, keepdims=True) + 1e-300)).astype(np.float32)
    return rows, _centred(rows, beats / leads.sfreq)


def window_starts(duration: float) -> tuple[np.ndarray, float]:
    """Spread windows evenly over a stretch; return their starts and their length."""
    count = 1 + max(0, round((duration - WINDOW) / HOP))
    length = WINDOW if count > 1 else duration
    return np.linspace(0, duration - length, count), length


def stacked(
    leads: np.ndarray, beats: np.ndarray, starts: np.ndarray, length: float
) -> Iterator[tuple[np.ndarray, Windows]]:
    """Yield the windows with enough beats, in stacks, each with its indices into ``starts``."""
    size = min(round(length * RATE), leads.shape[1])
    columns = np.minimum(np.round(starts * RATE).astype(int), leads.shape[1] - size)
    # A complex that the edge cuts has neither a shape nor an exact time.
    first = np.searchsorted(beats, columns / RATE + QRS_REACH)
    counts = np.searchsorted(beats, (columns + size) / RATE - QRS_REACH) - first
    every = sliding_window_view(leads, size, axis=1).swapaxes(0, 1)
    for count in np.unique(counts[counts >= FEWEST_BEATS]):
        alike = np.flatnonzero(counts == count)
        most = max(1, _VALUES_AT_ONCE // every[0].size)
        for chosen in np.split(alike, range(most, len(alike), most)):
            times = beats[first[chosen, None] + np.arange(count)] - columns[chosen, None] / RATE
            yield chosen, Windows(np.ascontiguousarray(every[columns[chosen]]), times)
