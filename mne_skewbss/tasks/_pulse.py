"""The pulse waveform and the heart rate from a wrist sensor."""

import warnings
from typing import Any, NamedTuple

import mne
import numpy as np
from scipy import ndimage, special

from .._logging import honours_verbose
from .._options import option
from ..recording._channels import named_picks
from ..recording._reading import copy_annotations, good_spans, require_recording
from ..recording._repair import usable_samples
from ..recording._signals import averaging_step
from ..solvers._arrays import block_means, runs
from ..solvers._embedding import embedding_residual
from ..solvers._network import log_odds, read_networks
from ..solvers._result import require_positive
from ..sources.pulse._confidence import confidence_features
from ..sources.pulse._likelihood import MODEL_FILE, follow_rate, rate_likelihood, shown_spectra
from ..sources.pulse._spectra import BPM, SHORTEST_WINDOW, at_rates, window_spectra

_WAVEFORM_RATE, _SPECTRUM_RATE, _LOWEST_RATE = 100.0, 25.0, 10.0
_LONGEST_WINDOW, _SHORTEST_STEP = 3600.0, 0.01  # seconds
_LONGEST_ROW = 5.0  # seconds; several beats, and the SVD's cost grows with the cube
_LONGEST_SMOOTHING = 10.0  # seconds; by then no pulse is left, only its envelope
_MOST_REMOVED = 50  # singular values; an offset and a gait take a handful
_MOST_WINDOWS = 400_000  # nine days at the default step; each takes about 20 kB
_MOST_ANALYSED = 1e7  # seconds, over all windows: some minutes of work
_WIDTH_IN_SD = 2.355


def _require_at_most(name: str, value: float, most: float, reason: str) -> None:
    if value > most:
        raise ValueError(f"{option(name)} must be {most:g} s or less, {reason}, got {value:g}.")


def _require_length(raw: mne.io.BaseRaw, seconds: float, what: str) -> None:
    sfreq = raw.info["sfreq"]
    if sfreq < _LOWEST_RATE:
        raise ValueError(
            f"A sampling rate of {sfreq:g} Hz is too low for a pulse. Use the recording at "
            f"{_LOWEST_RATE:g} Hz or more."
        )
    if raw.n_times < round(seconds * sfreq):
        raise ValueError(
            f"The recording is too short: {raw.n_times / sfreq:.1f} s, shorter than {what} of "
            f"{seconds:g} s. Use a longer recording."
        )


def _require_waveform_options(
    row: float, n_removed: int, smooth: float, window: float | None
) -> None:
    require_positive(row=row, smooth=smooth)
    _require_at_most("row", row, _LONGEST_ROW, "which is several beats")
    _require_at_most("smooth", smooth, _LONGEST_SMOOTHING, "or no pulse is left")
    if not isinstance(n_removed, int | np.integer) or not 0 <= n_removed <= _MOST_REMOVED:
        raise ValueError(
            f"n_removed must be a whole number from 0 to {_MOST_REMOVED}, got {n_removed!r}."
        )
    shortest = (n_removed + 1) * row
    if window is not None and not shortest <= window < np.inf:
        raise ValueError(
            f"window must hold {n_removed + 1} rows: {shortest:g} s or more. For the whole "
            "recording, pass None."
        )


def _following_residual(x: np.ndarray, size: int, length: int, **options: Any) -> np.ndarray:
    """Run the SVD on half-overlapping windows and fade between them."""
    size = min(size, len(x))
    starts = np.linspace(0, len(x) - size, 1 + int(np.ceil(2 * (len(x) - size) / size)))
    total = np.zeros(len(x))
    cover = np.zeros(len(x))
    fade = np.hanning(size + 2)[1:-1]
    for span in (slice(start, start + size) for start in starts.round().astype(int)):
        total[span] += fade * embedding_residual(x[span], length, **options)
        cover[span] += fade
    return total / cover


@honours_verbose
def extract_pulse(
    raw: mne.io.BaseRaw,
    picks: Any,
    *,
    row: float = 0.35,
    n_removed: int = 3,
    overlap: bool = True,
    smooth: float = 0.08,
    window: float | None = 16.0,
    verbose: Any = None,
) -> mne.io.RawArray:
    """Recover a pulse waveform by delay-embedding SVD, rectification and smoothing.

    It works where a smooth gait hides a pulse with a sharp upstroke. For the rate during
    real running, use :func:`pulse_rate`.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording, unfiltered.
    picks : str | list | slice
        Channels of any type; each is processed separately.
    row : float
        The length of a delay vector, in seconds; at most 5.
    n_removed : int
        How many singular values to remove. As published, 2 are removed.
    overlap : bool
        Whether the rows overlap. As published, they do not.
    smooth : float
        The width at half height of the smoothing, in seconds; at most 10.
    window : float | None
        Repeat the SVD in windows this long, to follow a gait that changes. None takes the
        whole recording, as published.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    pulse : mne.io.Raw
        The picked channels, with the same length, timing and annotations. Bad or missing
        samples, and stretches too short for the SVD, are NaN.

    Examples
    --------
    >>> import mne_skewbss as sk
    >>> raw = sk.simulation.wrist(30).raw
    >>> sk.extract_pulse(raw, "PPG").get_data().shape
    (1, 3750)
    """
    require_recording(raw, raw_only=True)
    picks = named_picks(raw.info, picks)
    sfreq = raw.info["sfreq"]
    _require_waveform_options(row, n_removed, smooth, window)
    shortest = (n_removed + 1) * row
    _require_length(raw, shortest, "the shortest window")
    average = averaging_step(sfreq, _WAVEFORM_RATE)
    rate = sfreq / average
    out = np.full((len(picks), raw.n_times), np.nan)
    length = max(round(row * rate), n_removed + 1)
    least = (n_removed + 1) * length
    size = raw.n_times if window is None else max(round(min(window * rate, raw.n_times)), least)
    smoothing = max(smooth * rate / _WIDTH_IN_SD, 1e-3)  # SciPy divides by its square
    for pick, target in zip(picks, out):
        x = raw.get_data([pick])[0]
        for first, last in good_spans(raw, np.array([pick])):
            for start, stop in runs(np.isfinite(x[first:last])) + first:
                if (stop - start) // average < least:
                    continue
                piece = block_means(x[None, start:stop], average)[0]
                rest = _following_residual(
                    piece, size, length, n_removed=n_removed, overlap=overlap
                )
                wave = ndimage.gaussian_filter1d(np.abs(rest), smoothing)
                centres = (np.arange(len(wave)) + 0.5) * average - 0.5
                target[start:stop] = np.interp(np.arange(stop - start), centres, wave)
    if np.isnan(out).all():
        raise ValueError(
            f"No good stretch lasts {shortest:g} s. Check the bad annotations and missing samples."
        )
    info = mne.pick_info(raw.info, picks, verbose="error")
    pulse = mne.io.RawArray(out, info, raw.first_samp, verbose="error")
    return copy_annotations(raw, pulse)


class PulseRate(tuple):
    """The pair ``(times, bpm)``, with each window's ``confidence`` as an attribute."""

    def __new__(cls, times: np.ndarray, bpm: np.ndarray, confidence: np.ndarray) -> "PulseRate":
        self = super().__new__(cls, (times, bpm))
        vars(self).update(times=times, bpm=bpm, confidence=confidence)
        return self

    def __getnewargs__(self) -> tuple[np.ndarray, ...]:
        return tuple(vars(self).values())


class RateTrack(NamedTuple):
    """The result of :func:`pulse_rate`, and the spectra behind it."""

    times: np.ndarray
    bpm: np.ndarray
    confidence: np.ndarray
    spectra: np.ndarray  # shape (n_windows, len(BPM))


def rate_track(
    raw: mne.io.BaseRaw, picks: Any, motion: Any, window: float, step: float, causal: bool
) -> RateTrack:
    """Do the work of :func:`pulse_rate`."""
    require_recording(raw, raw_only=True)
    require_positive(window=window, step=step)
    if not SHORTEST_WINDOW <= window <= _LONGEST_WINDOW:
        raise ValueError(
            f"{option('window')} must be from {SHORTEST_WINDOW:g} s, to hold a few beats, to "
            f"{_LONGEST_WINDOW:g} s, got {window:g}. For a longer time, average the rates."
        )
    if step < _SHORTEST_STEP:
        raise ValueError(f"{option('step')} must be {_SHORTEST_STEP:g} s or more, got {step:g}.")
    _require_at_most("step", step, _LONGEST_WINDOW, "to track the heart rate")
    light = named_picks(raw.info, picks)
    sfreq = raw.info["sfreq"]
    moving = light[:0] if motion is None else named_picks(raw.info, motion)
    shared = [raw.ch_names[pick] for pick in np.intersect1d(light, moving)]
    if shared:
        raise ValueError(
            f"{', '.join(shared)}: in both {option('picks')} and {option('motion')}. Name each "
            "channel once."
        )
    _require_length(raw, window, "one window")
    count = 1 + int((raw.n_times - round(window * sfreq)) / (step * sfreq) + 1e-9)
    most = int(min(_MOST_WINDOWS, _MOST_ANALYSED / window))
    if count > most:
        raise ValueError(
            f"{option('step', step)} gives {count:,} windows, and the limit is {most:,}. Use a "
            "longer step, or crop the recording."
        )
    average = averaging_step(sfreq, _SPECTRUM_RATE)
    rate = sfreq / average
    data, usable = usable_samples(raw, np.r_[light, moving], average)
    onsets = step * np.arange(count)
    spectra = window_spectra(data, usable, len(light), rate, onsets, window)
    networks = read_networks(MODEL_FILE)
    lit = spectra.lit
    likelihood = rate_likelihood(spectra, networks, window, step)
    joins = good_spans(raw, light, skip_bad=False)[1:, 0] / sfreq
    restarts = np.isin(np.arange(count), np.searchsorted(onsets + window / 2, joins))
    bpm, certainty = follow_rate(spectra, likelihood, window, step, restarts, causal)
    signs = confidence_features(spectra, likelihood, bpm, certainty, window, step, causal)
    confidence = lit * special.expit(log_odds(networks["confidence"], signs))
    power = at_rates(shown_spectra(spectra), BPM)
    if not lit.any():
        warnings.warn(
            "No window is usable: the PPG is flat, clipped or missing throughout. Check "
            f"{option('picks')}.",
            RuntimeWarning,
            stacklevel=4,
        )
    return RateTrack(onsets + window / 2, np.where(lit, bpm, np.nan), confidence, power)


@honours_verbose
def pulse_rate(
    raw: mne.io.BaseRaw,
    picks: Any,
    *,
    motion: Any = None,
    window: float = 8.0,
    step: float = 2.0,
    causal: bool = False,
    verbose: Any = None,
) -> PulseRate:
    """Estimate the heart rate, from 36 to 220 bpm, from the PPG of a moving sensor.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording, unfiltered.
    picks : str | list | slice
        One or more PPG channels.
    motion : str | list | slice | None
        Accelerometer channels. They make the result much more reliable.
    window, step : float
        The length of a window, from 3 s to an hour, and the time from one to the next, from
        0.01 s to an hour.
    causal : bool
        Use no samples after each window's end. By default later windows inform the estimate too.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    times : array, shape (n_windows,)
        The middle of each whole window, on the scale of ``raw.times``.
    bpm : array, shape (n_windows,)
        The rate. NaN where every PPG channel is flat, clipped or missing for most of the window.

    Notes
    -----
    The returned pair has the attribute ``confidence``, from 0 to 1 for each window: the
    estimated probability that the rate is correct to within 5 bpm. It is 0 where the rate is NaN,
    and low where the estimate may be the step rate or the pulse is irregular.

    Examples
    --------
    >>> import mne_skewbss as sk
    >>> raw = sk.simulation.wrist(60, bpm=110).raw
    >>> times, bpm = result = sk.pulse_rate(raw, "PPG", motion="ACC")
    >>> round(float(bpm[result.confidence > 0.9].mean()))
    110
    """
    return PulseRate(*rate_track(raw, picks, motion, window, step, causal)[:3])
