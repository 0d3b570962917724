"""The atrial wave of an ECG."""

import numpy as np
from scipy import ndimage

from ...recording._signals import Signals
from ...solvers._spectra import Spectra, cross_spectra, most_concentrated

BAND = (3.0, 12.0)
PASS_BAND = (0.5, 30.0, 6)  # a Butterworth band-pass of order 12, as published
FEWEST_BEATS = 5
BEFORE_R = 0.25  # a beat's P wave starts later than this before its R
# Below this concentration the peak is often not the f-waves'; benchmarks/atrial.py shows it.
WEAK_CONCENTRATION = 0.15


def frequency_caveat(concentration: float) -> str:
    """Return why a dominant frequency should not be trusted; empty where the wave is strong."""
    if concentration >= WEAK_CONCENTRATION:
        return ""
    return f"unreliable: the wave is weak, with {concentration:.0%} of its power near the peak"


def spectra_of(rows: Signals, band: tuple[float, float]) -> Spectra:
    """Return the cross-spectra of contiguous segments."""
    return cross_spectra((rows.data[:, span] for span in rows.spans()), rows.sfreq, band)


def without_mean_beat(rows: Signals, beats: np.ndarray) -> Signals:
    """Subtract the average beat: what is left is not locked to the QRS."""
    lead_in = np.minimum(rows.columns_in(BEFORE_R), 0.35 * np.diff(beats, prepend=-(2**30)))
    columns = np.arange(rows.n_columns)
    owner = np.searchsorted(beats - lead_in, columns, side="right") - 1
    known = (owner >= 0) & (rows.segment_of(columns) == rows.segment_of(beats)[owner])
    lag = np.where(known, columns - beats[owner] + rows.columns_in(BEFORE_R) + 1, 0)
    counts = np.maximum(np.bincount(lag), 1)
    rest = [(row - (np.bincount(lag, row) / counts)[lag]) * known for row in rows.data]
    return rows.holding(np.array(rest, rows.data.dtype))


def _levelled(rows: Signals) -> Signals:
    """Drop slow leftovers and turn bursts down: f-waves are steady, and artefacts are not."""
    rows = rows.filtered(2.0, None, in_place=True)
    power = ndimage.uniform_filter1d(np.sum(rows.data**2, 0), rows.columns_in(0.3))
    return rows.holding(rows.data / np.maximum(1, power / (1.5 * np.median(power) + 1e-30)))


def off_beat_share(gaps: np.ndarray) -> float:
    """Return the share of intervals more than 5% from the median."""
    return float(np.mean(np.abs(gaps / np.median(gaps) - 1) > 0.05))


def atrial_direction(
    white: Signals,
    beats: np.ndarray,
    spectra: Spectra,
    band: tuple[float, float],
    start: np.ndarray,
) -> np.ndarray:
    """Refine ``start`` toward the true atrial wave.

    A harmonic of the heart rate can be as concentrated as f-waves, so only power that is
    not locked to the QRS counts. Regular flutter is locked, and is the exception.
    """
    locked = start
    for _ in range(2):
        peak = np.array([spectra.concentration(locked)[1]])
        locked, concentration = most_concentrated(spectra, spectra.total, peak)
    gaps = white.intervals(beats)
    if len(gaps) < FEWEST_BEATS - 1:
        return locked
    # Against the whole variance, not the windowed one: the QRS must cancel at the ends too.
    total = np.eye(len(start)) * np.trace(spectra.total) / len(start)
    free, share = most_concentrated(
        spectra_of(_levelled(without_mean_beat(white, beats)), band), total
    )
    return locked if share < 0.2 and concentration > 0.4 and off_beat_share(gaps) < 0.3 else free
