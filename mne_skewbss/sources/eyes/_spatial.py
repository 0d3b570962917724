"""A topography and a spatial filter for blinks that spare the brain's responses.

People blink just after a stimulus, so the blink-locked average holds the evoked response too.
Above 4 Hz a blink still has power, and a slow response with jittered timing has little.
"""

import numpy as np
from scipy import fft, signal

from ...recording._brain_fields import brain_cost, broad_fields
from ...recording._layout import eye_distances
from ...recording._prepared import PreparedRecording
from ...solvers._arrays import ENOUGH_COLUMNS, thinned, unit
from .._components import Source
from ._deflections import BLINK_SD, half_window

_NARROW_HZ, _HIGHEST_HZ = 4.0, 14.0
_TAPER = 0.5  # the share of the window
# Shares of the blink's largest weight: the narrow band alone counts below the first, and the
# wide band alone above the second.
_SMALL, _LARGE = 0.15, 0.6
# The channels with this share of the largest blink have one waveform, but for this much of their
# amplitude. With more, or where they are clipped, the narrow band tells nothing of the rest.
_FRONTAL, _MOST_MISFIT = 0.3, 0.25
# Blinks are clipped if more than this many, and this share, reach this share of the largest value.
_FEWEST_CLIPPED, _CLIPPED_SHARE, _AT_THE_LIMIT = 2, 0.25, 0.99
_FAST_HZ = (8.0, 45.0)
# What the filter passes of the EEG between the blinks costs 1. These are the prices of fast
# activity, of a misfit of the average blink, of the differences between single blinks, and of
# modelled brain sources that are as strong as the EEG.
_FAST_COST, _MISFIT_COST, _DEPARTURE_COST, _BRAIN_COST = 30.0, 80.0, 10.0, 3.0
_ENOUGH_EVENTS = 15  # with fewer, the misfit is mostly noise
_NOISE_EVENTS = 48
_FEW_CHANNELS = 4  # give no usual weight
# The broad part of a correction, where a response would lie, may bring in noise of this share of
# the topography. The rest counts only beyond this many times the energy of its noise.
_MOST_NOISE, _BEYOND_CHANCE = 0.08, 2.0
# Channels this much further from the eyes than the nearest, in radii of the head, have this weight
# in the choice of the waveform.
_NEAR, _FAR_WEIGHT = 0.4, 0.3


def event_maps(windows: np.ndarray, sfreq: float) -> np.ndarray:
    """Return each event's deflection in each row, shape (n_rows, n_events)."""
    half = windows.shape[-1] // 2
    bump = np.exp(-0.5 * (np.arange(-half, half + 1) / sfreq / BLINK_SD) ** 2)
    return windows @ (unit(bump - bump.mean()) / np.sqrt(len(bump))).astype(windows.dtype)


def averages_and_noise(windows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the centred average of the events, and after it some rows of its noise.

    Those are single events' departures from it, at the size that the average's noise has.
    The shape is (n_averages, n_rows, n_lags).
    """
    average = np.tensordot(weights.astype(windows.dtype), windows, (0, 1))
    some = thinned(np.flatnonzero(weights), _NOISE_EVENTS)
    factors = weights[some] * np.linalg.norm(weights) / np.sqrt(np.mean(weights[some] ** 2))
    departures = factors[:, None, None] * (windows[:, some].swapaxes(0, 1) - average)
    averages = np.concatenate([average[None], departures]).astype(windows.dtype)
    return averages - averages.mean(2, keepdims=True)


def _leading_waveform(average: np.ndarray, emphasis: np.ndarray) -> np.ndarray:
    weighted = emphasis[:, None] * average
    return np.linalg.eigh(weighted.T @ weighted)[1][:, -1]


def narrow_band_correction(
    averages: np.ndarray, waves: np.ndarray, sfreq: float, size: np.ndarray
) -> np.ndarray:
    """Return how each channel's weight on each of ``waves`` differs in the narrow band.

    ``averages`` has the shape (n_averages, n_channels, n_lags). Any after the first hold only
    noise, and the frequencies at which it is loud count for less. ``size`` is the blink's in each
    channel; where it is large, the wide band is right and nothing is corrected.
    """
    n_lags = waves.shape[1]
    freqs = np.arange(n_lags) * sfreq / (2 * n_lags)
    in_band = (freqs >= _NARROW_HZ) & (freqs <= _HIGHEST_HZ)
    centring = np.eye(n_lags) - 1 / n_lags
    to_band = fft.dct(centring * signal.windows.tukey(n_lags, _TAPER))[:, in_band]
    wide = np.linalg.pinv(waves @ centring)
    if len(averages) > 1:
        noise = np.mean((averages[1:] @ to_band) ** 2, (0, 1))
        to_band = to_band / np.sqrt(noise + 1e-300)
    narrow = to_band @ np.linalg.pinv(waves @ to_band)
    share = np.abs(size) / np.abs(size).max()
    blend = np.clip((_LARGE - share) / (_LARGE - _SMALL), 0, 1)
    return blend[:, None] * (averages @ (narrow - wide))


def trust_in(n_events: int) -> float:
    """Return the weight of a refinement: a few events show neither it nor their own noise."""
    return min((n_events - 1) / _ENOUGH_EVENTS, 1)


def over_chance(rows: np.ndarray) -> float:
    """Return the energy of the first row over the mean of the others."""
    energies = np.sum(rows**2, 1)
    return float(energies[0] / (energies[1:].mean() + 1e-300))


def _is_clipped(recording: PreparedRecording, channel: int, events: np.ndarray) -> bool:
    """Tell whether many blinks reach the same largest value, as at the amplifier's limit."""
    trace = recording.unfiltered.rows(channel)
    x = trace.data[0] - np.median(thinned(trace.data[0], ENOUGH_COLUMNS))
    peaks = x[trace.to_columns(recording.whitened.to_samples(events))]
    side = np.sign(peaks.sum())
    at_limit = side * peaks > _AT_THE_LIMIT * np.max(side * x)
    return bool(at_limit.sum() > max(_FEWEST_CLIPPED, _CLIPPED_SHARE * len(peaks)))


def _topography_and_waveform(
    recording: PreparedRecording, averages: np.ndarray, events: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Fit one topography and one waveform to ``averages_and_noise`` of the channels."""
    average = averages[0]
    nearness = _nearness(recording)
    sizes = nearness * np.linalg.norm(average, axis=1)
    waveform = _leading_waveform(average, (sizes / sizes.max()) ** 2)
    wide = average @ waveform
    if recording.layout.bipolar:
        return wide, waveform  # neighbouring electrodes cancel a broad response
    sfreq = recording.whitened.sfreq
    # Under a frontal reference the whole head blinks, and a response is still smallest at the eyes.
    size = wide - np.median(wide) if len(wide) > _FEW_CHANNELS else wide
    corrections = narrow_band_correction(averages, waveform[None], sfreq, size)[..., 0]
    broad = broad_fields(recording)
    smooth = corrections @ broad @ broad.T
    rest = corrections - smooth
    # The narrow band holds more noise, and what of it gets into the topography stays as blink.
    noise = np.sqrt(np.mean(np.sum(smooth[1:] ** 2, 1))) + 1e-300
    correction = min(_MOST_NOISE * np.linalg.norm(wide) / noise, 1) * smooth[0]
    correction += (1 - _BEYOND_CHANCE / max(over_chance(rest), _BEYOND_CHANCE)) * rest[0]
    topography = wide + trust_in(len(events)) * correction
    frontal = sizes > _FRONTAL * sizes.max()
    misfit = (average - np.outer(topography, waveform))[frontal]
    is_unlike = np.linalg.norm(misfit) > _MOST_MISFIT * np.linalg.norm(average[frontal])
    if is_unlike or _is_clipped(recording, int(sizes.argmax()), events):
        waveform = _leading_waveform(average, nearness)
        topography = average @ waveform
    return topography, waveform


def _between_blinks(recording: PreparedRecording, events: np.ndarray) -> np.ndarray:
    """Return the whitened covariance away from the events, or of all where they fill the time."""
    whitened = recording.whitened
    half = half_window(whitened)
    during = np.zeros(whitened.n_columns, bool)
    during[(events[:, None] + np.arange(-half, half + 1)).clip(0, len(during) - 1)] = True
    between = np.take(whitened.data, thinned(np.flatnonzero(~during), ENOUGH_COLUMNS), axis=1)
    n_rows = len(between)
    # The identity is the covariance of all the data, and steadies that of a few samples.
    return (between @ between.T + n_rows * np.eye(n_rows)) / (between.shape[1] + n_rows)


def _nearness(recording: PreparedRecording) -> np.ndarray:
    """Weigh down the channels far from the eyes, where a wave at the reference may be larger."""
    distances = eye_distances(recording.layout.places).min(1)
    nearness = np.ones(len(recording.picks))
    beyond = distances - np.fmin.reduce(distances)
    nearness[recording.layout.channels] = np.where(beyond > _NEAR, _FAR_WEIGHT, 1)
    return nearness


def blink_source(recording: PreparedRecording, events: np.ndarray, weights: np.ndarray) -> Source:
    """Return the source of these whole events, which ``weights`` averages."""
    whitened, to_channels = recording.whitened, recording.topographies
    half = half_window(whitened)
    windows = whitened.windows(events, half, half)
    averages = averages_and_noise(windows, weights)
    average = averages[0]
    on_channels, waveform = _topography_and_waveform(recording, to_channels @ averages, events)
    topography = np.linalg.lstsq(to_channels, on_channels)[0]

    misfit = average - np.outer(topography, waveform)
    # No two blinks have quite the same map, and the filter should not hang on the difference.
    maps = event_maps(windows, whitened.sfreq)
    gauge = (to_channels @ topography) ** 3 @ to_channels
    departures = maps - np.outer(topography, gauge @ maps / (gauge @ topography))
    between = _between_blinks(recording, events)
    cost = between + _FAST_COST * recording.whitened_bands.between(*_FAST_HZ)
    # Fitting the noise of a few blinks would spoil the others, but a lone blink has no others.
    trust = min(len(events) / _ENOUGH_EVENTS, 1) ** 2 if len(events) > 1 else 1.0
    cost += _MISFIT_COST * trust * misfit @ misfit.T / len(waveform)
    cost += _DEPARTURE_COST * departures @ departures.T / len(events)
    cost += _BRAIN_COST * brain_cost(recording, between)
    return Source(unit(topography), cost)
