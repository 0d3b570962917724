"""Scores of a separation against known sources."""

from typing import Any

import numpy as np

from .solvers._arrays import correlation
from .solvers._spectra import cross_spectra

__all__ = ["beat_f1", "j_index", "separation_index", "snr", "spectral_concentration"]


def _square(matrix: np.ndarray) -> np.ndarray:
    matrix = np.asarray(matrix, float)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or len(matrix) < 2:
        raise ValueError(f"Expected the square matrix unmixing @ mixing, got {matrix.shape}.")
    return matrix


def snr(source: np.ndarray, estimate: np.ndarray, *, verbose: Any = None) -> float:
    """Return the signal-to-noise ratio of an estimated source.

    Parameters
    ----------
    source, estimate : array, shape (n_samples,)
        Both are standardised first, and the sign is ignored.
    verbose : bool | str | int | None
        Accepted as in MNE. This function logs nothing.

    Returns
    -------
    snr : float
        In dB.

    Examples
    --------
    >>> import mne_skewbss as sk
    >>> simulated = sk.simulation.eeg(30.0, n_channels=10)
    >>> at_the_forehead = simulated.raw.get_data("Fp1")[0]
    >>> sk.metrics.snr(simulated.sources["blink"], at_the_forehead) > 5
    True
    """
    source, estimate = np.asarray(source, float), np.asarray(estimate, float)
    if source.ndim != 1 or source.shape != estimate.shape:
        raise ValueError(f"Expected two equal vectors, got {source.shape} and {estimate.shape}.")
    error = 2 - 2 * abs(correlation(source, estimate))
    return np.inf if error <= 0 else float(-10 * np.log10(error))


def separation_index(product: np.ndarray, *, verbose: Any = None) -> float:
    """Return Amari's index, which ignores the order and the signs of the sources.

    Parameters
    ----------
    product : array, shape (n, n)
        ``unmixing @ mixing``.
    verbose : bool | str | int | None
        Accepted as in MNE. This function logs nothing.

    Returns
    -------
    index : float
        From 0, for a scaled permutation, to 1.

    Examples
    --------
    >>> import mne_skewbss as sk
    >>> sk.metrics.separation_index([[0, -2], [3, 0]])
    0.0
    """
    sizes = np.abs(_square(product))
    leaks = sum(np.sum(sizes.sum(axis) / sizes.max(axis) - 1) for axis in (0, 1))
    return float(leaks / (2 * len(sizes) * (len(sizes) - 1)))


def j_index(product: np.ndarray, *, verbose: Any = None) -> float:
    """Return Pukėnas's index J: the share of the power off the diagonal.

    Parameters
    ----------
    product : array, shape (n, n)
        ``unmixing @ mixing``, with the estimates in the order of the sources.
    verbose : bool | str | int | None
        Accepted as in MNE. This function logs nothing.

    Returns
    -------
    index : float
        From 0, for a diagonal matrix, to 1.
    """
    power = _square(product) ** 2
    return float(power[~np.eye(len(power), dtype=bool)].sum() / power.sum())


def spectral_concentration(
    source: np.ndarray, sfreq: float, *, band: tuple[float, float] = (3, 12), verbose: Any = None
) -> float:
    """Return the share of a signal's power within 10% of its peak in a band.

    A harmonic of the heart rate scores as high as f-waves do.

    Parameters
    ----------
    source : array, shape (n_samples,)
        The signal; its spectrum is Welch's, with Hamming windows of 4.096 s.
    sfreq : float
        The sampling rate.
    band : tuple of float
        The frequency range of the peak, in Hz.
    verbose : bool | str | int | None
        Accepted as in MNE. This function logs nothing.

    Returns
    -------
    concentration : float
        From 0 to 1.
    """
    source = np.asarray(source, float)
    if source.ndim != 1 or len(source) < sfreq or not np.isfinite(source).all():
        raise ValueError("Expected one finite signal; less than 1 s is too short for a spectrum.")
    return cross_spectra([source[None]], sfreq, band).concentration(np.ones(1))[0]


def beat_f1(found: np.ndarray, true: np.ndarray, tolerance: float, *, verbose: Any = None) -> float:
    """Return the F1 score of beats, matched one to one.

    Parameters
    ----------
    found, true : array
        The beats, in any one unit.
    tolerance : float
        The largest distance of a match, in that unit.
    verbose : bool | str | int | None
        Accepted as in MNE. This function logs nothing.

    Returns
    -------
    f1 : float
        From 0 to 1.

    Examples
    --------
    >>> import mne_skewbss as sk
    >>> sk.metrics.beat_f1([100, 352, 700], [100, 350], tolerance=5)
    0.8
    """
    found = np.sort(found)
    hits = 0
    index = 0
    for beat in np.sort(true):
        index = max(index, int(np.searchsorted(found, beat - tolerance)))
        if index < len(found) and found[index] <= beat + tolerance:
            hits, index = hits + 1, index + 1
    return 2 * hits / (len(found) + len(true)) if len(found) + len(true) else 1.0
