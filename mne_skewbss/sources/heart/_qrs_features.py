"""The peaks of an ECG that may be beats, and what is measured about each.

Every size is a share of the usual QRS complex, so polarity, units and the order of the leads
do not count. ``benchmarks/fit_beats.py`` must be run again after any change here.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from ...recording._signals import Signals
from ...solvers._arrays import unit

_RATE = 120.0  # enough for the highest band
_SLOW_BAND, _SLOPE_BAND, _SHARP_BAND = (2.0, 8.0), (5.0, 22.0), (17.0, 40.0)
_QRS_BAND, _CYCLE_BAND = (7.0, 35.0), (2.0, 20.0)
_MOST_LEADS = 12
BLOCK_SECONDS = 1.5  # holds a beat at 40 bpm or more
_NEAR_BLOCKS, _FAR_BLOCKS = 7, 41
_CLEAN_CONTRAST = 12.0  # QRS over background; a lead is no better for exceeding it
_LEAST_PEAK, _PEAK_SPACING = 0.12, 0.1  # share of the QRS level; seconds
_OFFSETS = np.array([-0.4, -0.3, -0.21, -0.14, -0.07, 0, 0.07, 0.14, 0.21, 0.3, 0.4])
_RIVALS = ((-0.45, -0.28), (-0.28, -0.19), (-0.19, -0.01), (0.01, 0.19), (0.19, 0.28), (0.28, 0.45))
_SEGMENT_GAP = 10.0  # seconds put between segments, so that no measure looks across
REFRACTORY = 0.19  # seconds; lets 300 bpm through


class Peaks(NamedTuple):
    """The candidates for beats."""

    qrs: Signals  # the leads at the working rate, scaled by their quality, in the band of the QRS
    cycle: Signals  # the same, in a band that shows the P and T waves too
    weights: np.ndarray  # of every lead given, shape (n_leads, n_peaks); they add up to 1
    columns: np.ndarray
    times: np.ndarray
    contrast: np.ndarray  # of the tallest peaks around each, over the background
    shape: np.ndarray  # shape (n_peaks, n_features)


def _smoothed(power: np.ndarray, size: int) -> np.ndarray:
    # The second pass rounds the plateau that the first leaves, so that it has one peak.
    once = ndimage.uniform_filter1d(power, size | 1)
    return np.sqrt(np.abs(ndimage.uniform_filter1d(once, size // 2 | 1)))


def _block_statistics(x: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the peak and the background of each block of one row."""
    blocks = x[: len(x) // size * size].reshape(-1, size) if len(x) >= size else x[None]
    ordered = np.sort(blocks[:, ::3], axis=1)
    return blocks.max(1), ordered[:, int(0.3 * ordered.shape[1])]


def running_median(x: np.ndarray, size: int) -> np.ndarray:
    """Return the median around each value; of few values, the one that all share."""
    if len(x) > size:
        return ndimage.median_filter(x, size, mode="mirror")
    middle = np.sort(x)[(len(x) - 1) // 2 : len(x) // 2 + 1]
    return np.full(len(x), middle.sum() / max(len(middle), 1))


def _level(peaks: np.ndarray, n_blocks: int) -> np.ndarray:
    """Return the running median of the blocks' peaks, carried across flat stretches."""
    alive = peaks > 0.02 * np.sort(peaks)[int(0.9 * (len(peaks) - 1))]
    if not alive.any():
        return np.full(len(peaks), np.inf)
    local = running_median(peaks[alive], n_blocks)
    return np.interp(np.arange(len(peaks)), np.flatnonzero(alive), local)


def _per_column(values: np.ndarray, size: int, columns: np.ndarray) -> np.ndarray:
    return np.interp(columns, (np.arange(len(values)) + 0.5) * size, values)


def _weights_and_levels(slopes: Signals) -> tuple[np.ndarray, np.ndarray]:
    """Return how clean each lead is in each block, as a share of all, and its QRS level."""
    weights, levels = [], []
    for row in slopes.data:
        envelope = _smoothed(row**2, slopes.columns_in(0.1))
        peaks, floors = _block_statistics(envelope, slopes.columns_in(BLOCK_SECONDS))
        level = _level(peaks, _FAR_BLOCKS)
        levels.append(level)
        size = np.minimum(_level(peaks, _NEAR_BLOCKS), level)
        size = np.where(ndimage.maximum_filter1d(peaks, 3) > 0.02 * level, size, 0)
        noise = np.maximum(ndimage.uniform_filter1d(floors, 3), level / _CLEAN_CONTRAST)
        weights.append((size / noise) ** 4 + 1e-6 * np.isfinite(level))
    return weights / np.maximum(np.sum(weights, 0), 1e-12), np.array(levels)


def _logged(ratio: np.ndarray) -> np.ndarray:
    return np.log(np.minimum(ratio, 8) + 0.03)


def find_candidates(leads: Signals) -> Peaks | None:
    """Find the peaks of the slope, and measure their surroundings; None if all is flat."""
    leads = leads.reduced(_RATE)
    scale = np.abs(leads.data).max(initial=0)
    if leads.n_columns < leads.sfreq / 2 or not scale > 0:
        return None
    leads = leads.holding(leads.data.astype(float) / scale)
    slopes = np.gradient(leads.filtered(*_SLOPE_BAND, 3, mains=True).data, axis=1)
    slopes[np.abs(slopes).max(1) <= 1e-12 * np.abs(leads.data).max(1)] = 0
    weights, levels = _weights_and_levels(leads.holding(slopes))
    used = np.lexsort((-np.median(levels, 1), -weights.mean(1).round(6)))[:_MOST_LEADS]
    size = leads.columns_in(BLOCK_SECONDS)
    every = np.arange(leads.n_columns)
    gains = np.array([_per_column(row, size, every) for row in (weights**0.5 / levels)[used]])
    scaled = leads.rows(used).filtered(1.0, None, 2, mains=True)
    scaled = scaled.holding(scaled.data * gains * 50 / leads.sfreq)

    def envelope_of(rows: np.ndarray, seconds: float) -> np.ndarray:
        return _smoothed(np.einsum("ij,ij->j", rows, rows), leads.columns_in(seconds))

    slope = envelope_of(slopes[used] * gains, 0.08)
    tops, floors = _block_statistics(slope, size)
    level = _level(tops, _FAR_BLOCKS)
    near_level = _level(tops, _NEAR_BLOCKS)
    found = [np.empty(0, int)]
    for span in leads.spans():
        spacing = leads.columns_in(_PEAK_SPACING)
        found.append(span.start + signal.find_peaks(slope[span], distance=spacing)[0])
    columns = np.concatenate(found)
    block = np.minimum(columns // size, len(level) - 1)
    tall = slope[columns] > _LEAST_PEAK * np.minimum(level, near_level)[block]
    if not tall.any():
        return None
    columns, block = columns[tall], block[tall]
    around = around_columns(leads, columns, np.round(_OFFSETS * leads.sfreq).astype(int))
    features = []
    for envelope in (
        slope,
        envelope_of(scaled.filtered(*_SLOW_BAND, 2).data, 0.08),
        envelope_of(scaled.filtered(*_SHARP_BAND, 3).data, 0.06),
    ):
        peaks, background = _block_statistics(envelope, size)
        near, far = (_level(peaks, count)[block] for count in (_NEAR_BLOCKS, _FAR_BLOCKS))
        sizes = np.column_stack([envelope[around], _per_column(background, size, columns), far])
        features.append(_logged(sizes / near[:, None]))
        if envelope is not slope:
            features.append(_logged(near / near_level[block]))
    contrast = running_median(tops / np.maximum(floors, 1e-3 * level), 21)[block]
    features.append(np.log(np.clip(contrast, 1, 2 * _CLEAN_CONTRAST)))
    times = columns / leads.sfreq + _SEGMENT_GAP * leads.segment_of(columns)
    qrs, cycle = scaled.filtered(*_QRS_BAND, 2), scaled.filtered(*_CYCLE_BAND, 2)
    return Peaks(qrs, cycle, weights[:, block], columns, times, contrast, np.column_stack(features))


def around_columns(leads: Signals, columns: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Return the columns at each offset, held within their own segment."""
    segment = leads.segment_of(columns)[:, None]
    return (columns[:, None] + offsets).clip(leads.bounds[segment], leads.bounds[segment + 1] - 1)


def winners(peaks: Peaks, scores: np.ndarray) -> np.ndarray:
    """Return the peaks with positive log odds that no better one precedes or follows at once."""
    chosen = np.flatnonzero(scores > 0)
    while np.any(np.diff(peaks.times[chosen]) < REFRACTORY):
        close = np.diff(peaks.times[chosen]) < REFRACTORY
        rising = np.diff(scores[chosen]) > 0
        loses = np.r_[close & rising, False] | np.r_[False, close & ~rising]
        # Only a peak that stays can put its neighbour out.
        out = (np.r_[close & ~loses[1:], False] | np.r_[False, close & ~loses[:-1]]) & loses
        chosen = chosen[~out]
    return chosen


def _template(rows: Signals, beats: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    some = beats[:: -(-len(beats) // 100)]
    return np.median(rows.data[:, around_columns(rows, some, offsets)], 1)


def likeness_features(peaks: Peaks, scores: np.ndarray) -> np.ndarray:
    """Measure how well each peak fits the usual complex, and the usual whole beat."""
    beats = winners(peaks, scores)
    if not len(beats):
        return np.zeros((len(scores), 7))
    qrs, cycle = peaks.qrs, peaks.cycle
    offsets, shifts = (np.arange(-n, n + 1) for n in map(qrs.columns_in, (0.09, 0.045)))
    around = around_columns(qrs, peaks.columns, shifts)
    every = np.arange(len(scores))
    waves = qrs.data[0, around]
    side = np.sign(np.median(waves[beats].max(1) + waves[beats].min(1)))
    centres = around[every, (side * waves).argmax(1)]
    for _ in range(2):
        template = unit(_template(qrs, centres[beats], offsets).ravel()).reshape(-1, len(offsets))
        fit = np.sum([ndimage.correlate1d(*pair) for pair in zip(qrs.data, template)], 0)
        centres = around[every, fit[around].argmax(1)]
    power = ndimage.uniform_filter1d(np.sum(qrs.data**2, 0), len(offsets)) * len(offsets)
    sizes = [fit[centres]]
    matches = [fit[centres] / np.sqrt(np.maximum(power[centres], 1e-12))]

    offsets = np.arange(-cycle.columns_in(0.2), cycle.columns_in(0.36), 2)
    template = _template(cycle, centres[beats], offsets)
    around = around_columns(cycle, centres, offsets)
    product, power = np.zeros((2, len(scores)))
    for row, wave in zip(cycle.data, template):
        waves = row[around]
        product = product + waves @ wave
        power = power + np.einsum("ij,ij->i", waves, waves)
    sizes.append(product)
    matches.append(product / np.maximum(np.sqrt(power) * np.linalg.norm(template), 1e-12))

    def usual(values: np.ndarray) -> np.ndarray:
        return np.interp(peaks.times, peaks.times[beats], running_median(values[beats], 15))

    misfits = [np.log(1.02 - np.clip(match, -1, 1)) for match in matches]
    sizes = [np.clip(size / np.maximum(usual(size), 1e-12), -1, 3) for size in sizes]
    return np.column_stack([*sizes, *misfits, *map(usual, misfits), usual(scores).clip(0, 8)])


def rhythm_features(peaks: Peaks, scores: np.ndarray) -> np.ndarray:
    """Measure how each peak sits among its rivals, and in the rhythm of the other beats."""
    times = peaks.times
    scores = scores.clip(-8, 8)
    features = [scores]
    for early, late in _RIVALS:
        first, last = np.searchsorted(times, times + early), np.searchsorted(times, times + late)
        both = np.maximum(scores[first.clip(max=len(times) - 1)], scores[last - 1])
        features.append(np.where(last > first, both, -8))
    beats = winners(peaks, scores)
    gaps = np.diff(times[beats])
    inside = gaps < _SEGMENT_GAP
    if not inside.any():
        usual, uneven = np.ones((2, len(times)))
    else:
        at = times[beats[1:]][inside]
        gaps = gaps[inside]
        typical = running_median(gaps, 15)
        usual = np.interp(times, at, typical)
        uneven = np.interp(times, at, running_median(np.abs(np.log(gaps / typical)), 25))
    marks = np.r_[-np.inf, -np.inf, times[beats], np.inf, np.inf]
    sure = np.r_[0, 0, scores[beats], 0, 0]
    before = np.searchsorted(marks, times - REFRACTORY) - 1
    after = np.searchsorted(marks, times + REFRACTORY)
    back = times - marks[before]
    ahead = marks[after] - times
    spans = [back, ahead, back + ahead, times - marks[before - 1], marks[after + 1] - times]
    ratios = [np.log(np.minimum(span / usual, 4)) for span in spans]
    features += [*ratios, *(np.minimum(np.abs(ratio), 0.5) for ratio in ratios[:2])]
    features += [np.log(np.minimum(span, 2)) for span in (back, ahead, usual)]
    return np.column_stack([*features, sure[before], sure[after], np.log(uneven + 0.01)])
