"""Delay-embedding SVD of one channel."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg, signal

_ROWS_AT_ONCE = 4096


def _leading_vectors(rows: np.ndarray, count: int) -> np.ndarray:
    """Return right singular vectors from the Gram matrix, which is built in pieces."""
    length = rows.shape[1]
    # Moving the offset out and back in keeps its square from swamping the rest.
    offset = rows[:, 0].mean()
    gram = np.zeros((length, length))
    total = np.zeros(length)
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        block = rows[start : start + _ROWS_AT_ONCE] - offset
        gram += block.T @ block
        total += block.sum(0)
    mean = total / len(rows)
    values, vectors = linalg.eigh(gram - np.outer(total, mean))
    root = np.vstack([(vectors * np.sqrt(values.clip(0))).T, np.sqrt(len(rows)) * (mean + offset)])
    return np.linalg.svd(root, full_matrices=False)[2][:count]


def embedding_residual(
    x: np.ndarray, length: int, *, n_removed: int = 3, overlap: bool = True, verbose: Any = None
) -> np.ndarray:
    """Remove the largest singular values from a signal's matrix of delay vectors.

    The rows are not centred. Time and memory are linear in the signal's length.

    Parameters
    ----------
    x : array, shape (n_samples,)
        The signal.
    length : int
        The samples in a row.
    n_removed : int
        How many singular values to zero. An offset takes one, and a sinusoid two.
    overlap : bool
        Start a row at every sample, and average the results. False cuts the signal into
        disjoint rows, as published.
    verbose : bool | str | int | None
        Accepted as in MNE. This function logs nothing.

    Returns
    -------
    residual : array, shape (n_samples,)

    Examples
    --------
    >>> import numpy as np
    >>> import mne_skewbss as sk
    >>> residual = sk.solvers.embedding_residual(5 + np.sin(0.1 * np.arange(500)), 50)
    >>> bool(np.abs(residual).max() < 1e-6)
    True
    """
    x = np.asarray(x, float)
    if x.ndim != 1 or not np.isfinite(x).all():
        raise ValueError("Expected one signal with no NaN or infinite value. Cut it at the gaps.")
    if not 0 <= n_removed < length:
        raise ValueError(f"n_removed must lie from 0 to {length - 1}, below the row length.")
    rows = sliding_window_view(x, min(length, len(x)))[:: 1 if overlap else length]
    if len(x) < length or len(rows) <= n_removed:
        raise ValueError(
            f"{len(x)} samples are too short for more than {n_removed} rows of {length}. "
            "Use a longer signal or shorter rows."
        )
    vectors = _leading_vectors(rows, n_removed)
    if not overlap:
        # What fills no whole row is taken from a last row that ends with the signal.
        rows = np.vstack([rows, x[-length:]])
        rest = (rows - rows @ vectors.T @ vectors).ravel()
        return np.concatenate([rest[:-length], rest[len(rest) - len(x) % length :]])
    removed = sum(signal.oaconvolve(signal.oaconvolve(x, v[::-1], "valid"), v) for v in vectors)
    index = np.arange(len(x))
    return x - removed / np.minimum(np.minimum(index + 1, len(x) - index), min(length, len(rows)))
