"""The mother's beats in abdominal leads, and their cancellation."""

import numpy as np
from scipy import ndimage

from ...recording._signals import Signals
from ...solvers._arrays import unit
from ...solvers._jade import jade
from ...solvers._whitening import whiten
from ..heart._qrs import detect_beats

_BEATS_AT_ONCE, _RANK = 100, 2
_ADULT_BAND = (3.0, 25.0)


def matched(rows: Signals, template: np.ndarray) -> np.ndarray:
    """Correlate the rows with a template of shape (n_rows, odd length), and sum."""
    return np.sum([ndimage.correlate1d(row, wave) for row, wave in zip(rows.data, template)], 0)


def _aligned(rows: Signals, beats: np.ndarray) -> np.ndarray:
    """Move each beat to where it best fits the typical QRS."""
    half = rows.columns_in(0.06)
    for reach in map(rows.columns_in, (0.06, 0.02)):
        waves = rows.windows(beats, half, half)
        if not waves.shape[1]:
            break
        fit = matched(rows, np.median(waves, 1))
        around = (beats[:, None] + np.arange(-reach, reach + 1)).clip(0, rows.n_columns - 1)
        beats = np.unique(around[np.arange(len(beats)), fit[around].argmax(1)])
    return beats


def _adult_merit(band: Signals, beats: np.ndarray) -> float:
    """Favour a steady train with a large, wide QRS, at a rate that an adult has."""
    gaps = band.intervals(beats)
    half = band.columns_in(0.06)
    waves = band.windows(beats, half, half)
    if len(gaps) < 3 or not waves.shape[1]:
        return 0.0
    steady = gaps[np.abs(gaps / ndimage.median_filter(gaps, 7, mode="mirror") - 1) < 0.2]
    adult = np.interp(60 / np.median(gaps), [105, 130], [1, 0.15])
    return float((steady.sum() / band.duration) ** 2 * np.linalg.norm(np.median(waves, 1)) * adult)


def maternal_beats(leads: Signals) -> np.ndarray:
    """Return the columns of the mother's beats, even where the fetus's are as tall."""
    band = leads.filtered(*_ADULT_BAND)
    white = whiten(band.data)[0][:8]
    sources = band.holding(jade(white, tol=1e-4).unmixing @ white)
    candidates = [band, band.holding(white[:1]), *map(sources.rows, range(len(white)))]
    best = max(
        (_aligned(band, detect_beats(rows)) for rows in candidates),
        key=lambda beats: _adult_merit(band, beats),
    )
    return _aligned(leads, best)


def _fitted_beats(waves: np.ndarray) -> np.ndarray:
    """Fit each beat, shape (n_beats, n_times), with the few shapes that they share."""
    typical = np.median(waves, 0)
    # The slope stands for a shift of less than a sample.
    basis = np.linalg.qr(np.array([typical, np.gradient(typical)]).T)[0]
    fitted = waves @ basis @ basis.T
    rest = waves - fitted
    # With few beats, a further shape would be a fetal QRS.
    count = min(_RANK, len(waves) // 25)
    size = np.linalg.norm(rest, axis=1, keepdims=True)
    shapes = np.linalg.svd(unit(rest) * np.minimum(size, np.median(size)), full_matrices=False)[2]
    return fitted + rest @ shapes[:count].T @ shapes[:count]


def cancel_mother(leads: Signals, beats: np.ndarray) -> Signals:
    """Subtract a low-rank model of the mother's aligned beats from each lead."""
    gaps = leads.intervals(beats)
    if len(gaps) < 3:
        return leads
    cycle = np.median(gaps)
    offsets = np.arange(-leads.columns_in(min(0.25, 0.4 * cycle)), leads.columns_in(0.65 * cycle))
    taper = np.minimum(
        1, np.minimum(offsets - offsets[0], offsets[-1] - offsets) / leads.columns_in(0.02)
    )
    segment = leads.segment_of(beats)
    model, cover = np.zeros_like(leads.data), np.zeros(leads.n_columns)
    for group in np.array_split(np.arange(len(beats)), max(1, len(beats) // _BEATS_AT_ONCE)):
        columns = beats[group, None] + offsets
        inside = columns >= leads.bounds[segment[group], None]
        inside &= columns < leads.bounds[segment[group] + 1, None]
        weights = (inside * taper)[inside]
        targets = columns[inside]
        np.add.at(cover, targets, weights)
        for row, out in zip(leads.data, model):
            waves = row[columns.clip(0, len(row) - 1)]
            waves = np.where(inside, waves, np.median(waves, 0))
            np.add.at(out, targets, _fitted_beats(waves)[inside] * weights)
    return leads.holding(leads.data - model / np.maximum(cover, 1))
