"""Fit templates to the beats of one stretch, as the heart's field and size change."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, interpolate, ndimage, signal

from ...recording._reading import as_slice
from ...recording._signals import Signals
from ...solvers._arrays import cut_windows, robust_sd, thinned
from ...solvers._filters import cosines
from ._locking import FEWEST_BEATS

REFRACTORY = 0.25  # seconds
_FINDING_ROWS = 3  # the strongest fields; the others add little but time
# A beat on the scalp has this share of the usual size, and is this many times the noise.
_LEAST_SIZE, _LEAST_HEIGHT = 0.45, 3.0
# How much a beat's size and timing (in seconds) vary, until enough beats tell.
_USUAL_SPREADS = np.array([0.12, 0.003])
# Beyond these departures, something else has hit the beat.
_LARGEST_DEPARTURES = np.array([1.0, 0.01])
_NOISE_MARGIN = 1.3  # the noise of a fit to real EEG, over that which its spectrum predicts
# The template follows the nearest beats: many for a slight change, and few for a sudden one.
_NEAREST_BEATS = (80, 16)
# A local change counts from this many times the power of its noise, over this many cosines.
_LEAST_POWER, _SMOOTHED_COSINES = 2.5, 15
_HIGHEST_HZ = 60.0
# Times the residual of its neighbours; a blink on one beat must not pass for a change.
_OUTLIER = 1.5
_FADE = 0.04  # seconds


def _trusted(errors: np.ndarray, precision: np.ndarray) -> np.ndarray:
    """Keep of each beat's departures from the template what is no noise."""
    spreads = np.broadcast_to(_USUAL_SPREADS**2, precision.shape)
    if len(errors) >= FEWEST_BEATS:
        spreads = (robust_sd(np.moveaxis(errors, 0, -1)) ** 2 - _NOISE_MARGIN / precision).clip(0)
    changes = errors * spreads / (spreads + 1 / precision)
    return changes.clip(-_LARGEST_DEPARTURES, _LARGEST_DEPARTURES)


def _nearest_beats(n_beats: int, count: int) -> np.ndarray:
    """Return the matrix that averages the ``count`` beats nearest to each."""
    beats = np.arange(n_beats)
    first = (beats - count // 2).clip(0, n_beats - count)[:, None]
    return ((beats >= first) & (beats < first + count)) / np.float32(count)


def _local_changes(residuals: np.ndarray, n_cosines: int) -> np.ndarray:
    """Return what neighbouring beats share beyond their noise; shape (n_beats, n_rows, n_lags)."""
    n_beats, _, n_lags = residuals.shape
    basis = cosines(n_lags, n_cosines)
    spectra = np.tensordot(residuals, basis.T, 1)
    # Successive beats differ by noise alone, however the template drifts.
    differences = thinned(np.moveaxis(np.diff(spectra, axis=0), 0, -1), 64)
    noise = ndimage.uniform_filter1d(robust_sd(differences) / 2**0.5, 5) + 1e-30
    spectra /= noise
    smoothing = ndimage.uniform_filter1d(np.eye(n_cosines, dtype=np.float32), _SMOOTHED_COSINES)
    changes = np.zeros_like(spectra)
    for count in _NEAREST_BEATS:
        count = min(count, n_beats)
        rest = spectra - changes
        spread = np.sqrt(np.einsum("brc,brc->rb", rest, rest, dtype=float))
        usual = ndimage.median_filter(spread, (1, _NEAREST_BEATS[-1]), mode="mirror")
        weights = np.minimum(1, _OUTLIER * usual / (spread + 1e-30))
        rest *= weights.T[..., None].astype(rest.dtype)
        mean = np.tensordot(_nearest_beats(n_beats, count), rest, 1)
        power = np.tensordot(count * mean**2, smoothing, 1)
        changes += mean * (1 - _LEAST_POWER / np.maximum(power, _LEAST_POWER))
    return np.tensordot(changes * noise, basis, 1)


class BeatModel:
    """The templates of a heartbeat at one sampling rate."""

    def __init__(
        self, times: np.ndarray, templates: np.ndarray, noise: np.ndarray, sfreq: float
    ) -> None:
        self.lags = np.arange(np.ceil(times[0] * sfreq), times[-1] * sfreq).astype(int)
        spline = interpolate.CubicSpline(times, templates, axis=-1)
        # A beat is its template times a size, and the template's slope times a delay.
        self._derivatives = np.stack([spline(self.lags / sfreq, order) for order in range(3)], 2)
        self.shapes = self._derivatives[:, :, :2]
        own_rate = 1 / (times[1] - times[0])
        freqs = np.arange(len(self.lags)) * sfreq / (2 * len(self.lags))
        known = np.arange(len(times)) * own_rate / (2 * len(times))
        power = np.interp(freqs, known, noise**2, right=np.inf) * sfreq / own_rate
        self.detectors = fft.idct(fft.dct(self.shapes, norm="ortho") / power, norm="ortho")
        self.precision = np.sum(self.shapes * self.detectors, -1)  # groups, rows, size and delay
        self._n_cosines = int(np.sum(freqs < _HIGHEST_HZ))
        fade = signal.windows.tukey(len(self.lags), 2 * _FADE * sfreq / len(self.lags))
        self._fade = fade.astype(np.float32)

    def find(self, rows: Signals) -> tuple[np.ndarray, np.ndarray]:
        """Return the fractional column and the group of each beat, by the templates alone."""
        padded = np.pad(rows.data[:_FINDING_ROWS], ((0, 0), (-self.lags[0], self.lags[-1])))
        kernels = self.detectors[:, :_FINDING_ROWS, 0, ::-1].astype(padded.dtype)
        fits = signal.oaconvolve(padded[None], kernels, "valid", axes=-1).sum(1)
        energy = self.precision[:, :_FINDING_ROWS, 0].sum(1)[:, None] + 1e-30
        plain = (fits > _LEAST_SIZE * energy) & (fits > _LEAST_HEIGHT * np.sqrt(energy))
        gains = np.where(plain, fits**2 / energy, 0)
        columns = signal.find_peaks(gains.max(0), distance=rows.columns_in(REFRACTORY))[0]
        groups = gains[:, columns].argmax(0)
        before, peak, after = (fits[groups, columns + lag] for lag in (-1, 0, 1))
        # The top of a parabola through these three.
        curvature = np.maximum(2 * peak - before - after, 1e-30)
        return columns + ((after - before) / (2 * curvature)).clip(-0.5, 0.5), groups

    def _laid_out(self, beats: np.ndarray, starts: np.ndarray, n_columns: int) -> np.ndarray:
        """Add up beats of shape (n_beats, n_rows, n_lags), from their sorted first columns."""
        out = np.zeros((beats.shape[1], n_columns), beats.dtype)
        windows = sliding_window_view(out, len(self.lags), axis=1, writeable=True).swapaxes(0, 1)
        # Beats that are this many apart do not overlap, and so can be added in one go.
        reached = np.searchsorted(starts, starts + len(self.lags)) - np.arange(len(starts))
        step = reached.max(initial=1)
        for first in range(step):
            windows[starts[first::step]] += beats[first::step]
        return out

    def fitted(self, rows: Signals, columns: np.ndarray, groups: np.ndarray) -> np.ndarray:
        """Return the sum of these beats, each with its local template, size and delay."""
        n_lags = len(self.lags)
        # A margin on both sides makes every beat whole.
        data = np.pad(rows.data, ((0, 0), (n_lags, n_lags)))
        nearest = np.round(columns).astype(int)
        starts = nearest + self.lags[0] + n_lags
        shapes = self.shapes.astype(data.dtype)
        members = {group: as_slice(np.flatnonzero(groups == group)) for group in np.unique(groups)}
        # A Taylor series moves each template by the rest of a column.
        early = (nearest - columns) / rows.sfreq
        terms = np.column_stack([np.ones(len(early)), early, early**2 / 2]).astype(data.dtype)
        beats = np.empty((len(starts), len(data), n_lags), data.dtype)
        for group, own in members.items():
            beats[own] = np.tensordot(
                terms[own], self._derivatives[group].astype(data.dtype), (1, 1)
            )

        def residuals(shares: np.ndarray | None = None) -> np.ndarray:
            rest = data - self._laid_out(beats, starts, data.shape[1])
            rest[:, :n_lags] = rest[:, -n_lags:] = 0
            if shares is not None:
                rest *= shares
            return cut_windows(rest, starts, n_lags).swapaxes(0, 1)

        # Where beats overlap, each takes its part of what is left.
        covered = (starts[:, None] + np.arange(n_lags)).ravel()
        overlap = np.bincount(covered, minlength=data.shape[1]).clip(1)
        shared = residuals(1 / overlap.astype(data.dtype))
        for own in members.values():
            if len(columns[own]) >= FEWEST_BEATS:
                beats[own] += self._fade * _local_changes(shared[own], self._n_cosines)
        rest = residuals()
        for group, own in members.items():
            precision = self.precision[group] + 1e-30
            detectors = self.detectors[group].astype(data.dtype)
            errors = (rest[own].swapaxes(0, 1) @ detectors.mT).swapaxes(0, 1) / precision
            departures = _trusted(errors, precision).astype(data.dtype)
            beats[own] += (departures.swapaxes(0, 1) @ shapes[group]).swapaxes(0, 1)
        return self._laid_out(beats, starts, data.shape[1])[:, n_lags:-n_lags]
