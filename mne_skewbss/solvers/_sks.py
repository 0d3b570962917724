"""ica-sks: ICA with known kurtosis signs, constrained by spectral concentration."""

from typing import Any

import numpy as np

from ._result import Solution, finished, require_option, require_positive, require_rows
from ._spectra import Spectra, cross_spectra

CONTRASTS = ("sks", "eml")


def givens_angle(
    first: np.ndarray, second: np.ndarray, contrast: str = "sks", *, verbose: Any = None
) -> float:
    """Return the closed-form angle ``t`` for ``first * cos(t) + second * sin(t)``.

    Parameters
    ----------
    first, second : array, shape (n_samples,)
        A centred, whitened pair.
    contrast : "sks" | "eml"
        ``"sks"`` maximises the kurtosis of the other output minus that of this one.
        ``"eml"`` is the combined extended maximum-likelihood estimate, with equal weights.
    verbose : bool | str | int | None
        Accepted as in MNE. This function logs nothing.

    Returns
    -------
    angle : float
        In radians.
    """
    require_option("contrast", contrast, CONTRASTS)
    products = np.array([first * first, first * second, second * second])
    moments = products @ products.T / len(first)
    k40, k04, k22 = moments[0, 0] - 3, moments[2, 2] - 3, moments[0, 2] - 1
    k31, k13 = moments[0, 1], moments[1, 2]
    second_order = complex(k40 - k04, 2 * (k31 + k13))
    if contrast == "sks":
        return float(np.angle(-second_order)) / 2
    fourth_order = complex(k40 - 6 * k22 + k04, 4 * (k31 - k13))
    return float(np.angle((k40 + 2 * k22 + k04) * fourth_order + second_order**2)) / 4


def sks_rotation(
    data: np.ndarray, spectra: Spectra, contrast: str, max_iter: int, tol: float
) -> Solution:
    """Run ica-sks on data whose spectra are at hand."""
    start = [spectra.concentration(w)[0] for w in np.eye(len(data))]
    order = np.argsort(start)[::-1]
    best = max(start)
    rows = np.eye(len(data))[order]
    sources = data[order].astype(float, copy=False)
    for sweep in range(1, max_iter + 1):  # noqa: B007
        before = best
        for other in range(1, len(data)):
            pair = [0, other]
            angle = givens_angle(sources[0], sources[other], contrast)
            turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
            values = [spectra.concentration(w)[0] for w in turn @ rows[pair]]
            if max(values) > best:
                best = max(values)
                turn = turn if values[0] >= values[1] else turn[::-1]
                rows[pair], sources[pair] = turn @ rows[pair], turn @ sources[pair]
        converged = best - before <= tol
        if converged:
            break
    return finished("ica-sks", rows, sweep, converged)


def ica_sks(
    data: np.ndarray,
    sfreq: float,
    *,
    contrast: str = "sks",
    band: tuple[float, float] = (3, 12),
    max_iter: int = 500,
    tol: float = 1e-4,
    verbose: Any = None,
) -> Solution:
    """Extract the atrial source as published.

    The best estimate is rotated against each other row by :func:`givens_angle`, and a
    rotation is kept only where it raises the spectral concentration.

    Parameters
    ----------
    data : array, shape (n_rows, n_samples)
        Band-passed, centred, whitened data.
    sfreq : float
        The sampling rate.
    contrast : "sks" | "eml"
        See :func:`givens_angle`.
    band : tuple of float
        Where the spectral peak is sought, in Hz.
    max_iter : int
        The most sweeps.
    tol : float
        Stop after a sweep that gains no more concentration than this.
    verbose : bool | str | int | None
        Accepted as in MNE. This function logs nothing.

    Returns
    -------
    solution : Solution
        A rotation whose first row is the atrial candidate.

    Examples
    --------
    >>> import mne_skewbss as sk
    >>> raw = sk.simulation.ecg(10.0, rhythm="flutter").raw
    >>> white, _ = sk.solvers.whiten(raw.filter(0.5, 30, picks="ecg").get_data())
    >>> source = sk.solvers.ica_sks(white, raw.info["sfreq"]).unmixing[0] @ white
    >>> sk.metrics.spectral_concentration(source, raw.info["sfreq"]) > 0.5
    True
    """
    data = require_rows(data)
    require_positive(max_iter=max_iter)
    return sks_rotation(data, cross_spectra([data], sfreq, band), contrast, max_iter, tol)
