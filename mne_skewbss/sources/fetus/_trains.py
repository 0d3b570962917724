"""The fetal beats of signals from which the mother has been cancelled."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from ...recording._signals import Signals
from ...solvers._arrays import MAD_TO_SD, nearest_distance, robust_sd, thinned
from ...solvers._whitening import whiten
from ._maternal import matched

FETAL_BAND = (12.0, 70.0)
_SHORTEST, _LONGEST = 0.28, 0.7  # seconds between beats: 215 to 85 bpm
_STIFFNESS, _RESTART = 15.0, 8.0
# In standard deviations: what a chosen peak of noise reaches, and the most that one counts.
_NOISE_PEAK, _CAP = 1.0, 5.0
_LEAST_HEIGHT, _LOST_HEIGHT = 2.6, 2.3


class FetalTrain(NamedTuple):
    """One candidate for the fetal heartbeat."""

    beats: np.ndarray
    heights: np.ndarray  # in standard deviations of the background
    merit: float  # the tracker's net gain for each second
    steadiness: float  # the share of the time in intervals close to the one before
    maternal: float  # how far the beats keep step with the mother's, from 0 to 1

    @property
    def is_own(self) -> bool:
        """Whether it is a rhythm of its own, not what is left of the mother's."""
        return len(self.beats) >= 8 and self.maternal < 0.6

    def where_clear(self) -> np.ndarray:
        """Mark the beats of the stretches in which the train rises out of the noise."""
        if not self.is_own:
            return np.zeros(len(self.beats), bool)
        clear = ndimage.median_filter(self.heights, 31, mode="mirror") > _LOST_HEIGHT
        if clear.sum() < 8:
            return clear & False
        return clear & (np.median(self.heights[clear]) > _LEAST_HEIGHT + 3 / np.sqrt(clear.sum()))


def _in_background_units(trace: Signals, mother: np.ndarray) -> np.ndarray:
    """Divide by the noise level, which rises with movement and on the mother's QRS."""
    x = trace.data[0].astype(float)
    size = min(trace.columns_in(0.5), trace.n_columns)
    blocks = np.abs(x[: len(x) // size * size]).reshape(-1, size)
    level = ndimage.uniform_filter1d(MAD_TO_SD * np.median(blocks, 1), 3)
    level = np.maximum(level, max(0.5 * np.median(level), 0.02 * x.std(), 1e-300))
    columns = np.arange(len(x))
    x /= np.interp(columns, (np.arange(len(level)) + 0.5) * size, level)
    reach = trace.columns_in(0.1)
    around = trace.away_from_edges(mother, reach, reach)
    if len(around) >= 8:
        around = around[:, None] + np.arange(-reach, reach + 1)
        locked = ndimage.uniform_filter1d(
            MAD_TO_SD * np.median(np.abs(x[around]), 0), reach // 5 | 1
        )
        x[around] /= np.maximum(locked, 1)
    return x


def step_with(beats: np.ndarray, mother: np.ndarray, sfreq: float) -> float:
    """Return the share of the mother's beats that a beat follows at one fixed delay."""
    if len(beats) < 2 or len(mother) < 2:
        return 0.0
    delays = np.arange(-0.3, 0.3, 0.01) * sfreq
    near = nearest_distance(mother + delays[:, None], beats) < 0.025 * sfreq
    return float(near.sum(1).max() / min(len(mother), len(beats)))


def track_fetal(trace: Signals, mother: np.ndarray) -> FetalTrain:
    """Follow the steadiest train of upward peaks."""
    from ...solvers._compiled import steadiest_path

    x = _in_background_units(trace, mother)
    peaks = signal.find_peaks(x, distance=trace.columns_in(0.02))[0]
    if len(peaks) < 2:
        return FetalTrain(peaks[:0], np.empty(0), 0.0, 0.0, 0.0)
    gains = np.minimum(x[peaks], _CAP) - _NOISE_PEAK
    times = peaks / trace.sfreq + trace.segment_of(peaks)
    path = steadiest_path(times, gains, _SHORTEST, _LONGEST, _STIFFNESS, _RESTART)
    beats = peaks[path]
    gaps = np.diff(times[path])
    changes = np.abs(gaps[1:] / gaps[:-1] - 1)
    net = gains[path].sum() - np.minimum(_STIFFNESS * changes, _RESTART).sum()
    steady = gaps[1:][(changes < 0.1) & (gaps[1:] <= _LONGEST)].sum() / trace.duration
    step = step_with(beats, mother, trace.sfreq)
    return FetalTrain(beats, x[beats], float(net / trace.duration), float(steady), step)


def _rank(train: FetalTrain) -> float:
    return train.merit * (1 if train.is_own else 0.01)


def ranked_trains(sources: Signals, mother: np.ndarray) -> list[FetalTrain]:
    """Track every row both ways up; return each row's better train, the best first."""
    trains = [
        max((track_fetal(sources.holding(sign * row), mother) for sign in (1, -1)), key=_rank)
        for row in sources.data
    ]
    return sorted(trains, key=_rank, reverse=True)


def without_outliers(data: np.ndarray) -> np.ndarray:
    """Clip what is far taller than both the background and a recurring QRS."""
    typical = np.quantile(np.abs(thinned(data, 8192)), 0.99, axis=1)
    limit = np.maximum(8 * robust_sd(data), typical)[:, None]
    return data.clip(-limit, limit)


def _matched_trace(rows: Signals, beats: np.ndarray) -> Signals:
    """Filter in space and time for the average fetal QRS, against the local noise."""
    half = rows.columns_in(0.03)
    out = np.zeros(rows.n_columns)
    size = rows.columns_in(20.0)
    count = max(1, round(rows.n_columns / size))
    edges = np.linspace(0, rows.n_columns, count + 1).astype(int)
    for start, stop in zip(edges, edges[1:]):
        first = max(0, start - size)
        last = min(rows.n_columns, stop + size)
        piece = Signals.whole(rows.data[:, first:last], rows.sfreq)
        white = piece.holding(whiten(without_outliers(piece.data))[0])
        own = beats[slice(*np.searchsorted(beats, [first, last]))] - first
        if len(white.data):
            trace = matched(white, white.locked_mean(own, half, half))
            out[start:stop] = trace[start - first : stop - first] / (trace.std() or 1)
    return rows.holding(out)


def refined(rows: Signals, train: FetalTrain, mother: np.ndarray) -> FetalTrain:
    """Track again through a filter that is matched to the beats so far."""
    for _ in range(3):
        train = track_fetal(_matched_trace(rows, train.beats), mother)
    return train
