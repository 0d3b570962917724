"""JADE: joint diagonalisation of fourth-order cumulants (Cardoso and Souloumiac, 1993)."""

from functools import cache
from typing import Any

import numpy as np

from .._options import option
from ._result import Solution, finished, require_positive, require_rows

MOST_COMPONENTS = 40
_PRODUCTS_AT_ONCE = 2**19


def require_few_components(count: float | None) -> None:
    """Refuse a size at which the cumulants would take too long."""
    if count is not None and count > MOST_COMPONENTS:
        raise ValueError(
            f"JADE takes at most {MOST_COMPONENTS} components, because its cumulants grow as the "
            f"fourth power, and here there are {count}. Set {option('n_components')} to "
            f"{MOST_COMPONENTS} or fewer."
        )


@cache
def _pairs(n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the index pairs i <= j, and each matrix entry's place among them."""
    i, j = np.triu_indices(n)
    place = np.empty((n, n), int)
    place[i, j] = place[j, i] = np.arange(len(i))
    return i, j, place


def fourth_moments(data: np.ndarray) -> np.ndarray:
    """Return the mean of ``x_i x_j x_k x_l`` for the pairs i <= j and k <= l."""
    i, j, _ = _pairs(len(data))
    total = np.zeros((len(i), len(i)))
    size = max(512, _PRODUCTS_AT_ONCE // len(i))
    for start in range(0, data.shape[1], size):
        block = data[:, start : start + size]
        products = block[i] * block[j]
        total += products @ products.T
    return total / data.shape[1]


def cumulant_matrices(
    moments: np.ndarray, covariance: np.ndarray, transform: np.ndarray
) -> np.ndarray:
    """Return the cumulant matrices of ``transform @ data``, shape (n, n, n_matrices)."""
    i, j, place = _pairs(len(covariance))
    row_i, row_j = transform[i], transform[j]
    on_pairs = row_i[:, i] * row_j[:, j] + (i != j) * row_i[:, j] * row_j[:, i]
    c = transform @ covariance @ transform.T
    gaussian = np.outer(c[i, j], c[i, j]) + c[i][:, i] * c[j][:, j] + c[i][:, j] * c[j][:, i]
    # An off-diagonal pair stands for two matrices.
    cumulants = (on_pairs @ moments @ on_pairs.T - gaussian) * np.where(i == j, 1, np.sqrt(2))
    return np.ascontiguousarray(cumulants[place])


def jade(
    data: np.ndarray, *, max_iter: int = 1000, tol: float = 1e-6, verbose: Any = None
) -> Solution:
    """Find the rotation that makes whitened data most independent at fourth order.

    Parameters
    ----------
    data : array, shape (n_rows, n_samples)
        Centred, whitened data, with at most 40 rows.
    max_iter : int
        The most sweeps over all pairs.
    tol : float
        Stop when no rotation of a sweep is larger, in radians.
    verbose : bool | str | int | None
        Accepted as in MNE. This function logs nothing.

    Returns
    -------
    solution : Solution
        Orthonormal rows, by falling absolute kurtosis.

    Examples
    --------
    >>> import mne_skewbss as sk
    >>> white, _ = sk.solvers.whiten(sk.simulation.changing_mixture(20.0).raw.get_data())
    >>> solution = sk.solvers.jade(white)
    >>> solution.unmixing.shape, solution.converged
    ((4, 4), True)
    """
    from ._compiled import jacobi_sweeps

    data = require_rows(data)
    require_few_components(len(data))
    require_positive(max_iter=max_iter, tol=tol)
    identity = np.eye(len(data))
    matrices = cumulant_matrices(fourth_moments(data), identity, identity)
    rotation, sweeps = jacobi_sweeps(matrices, max_iter, tol)
    order = np.argsort(-np.sum(np.einsum("iik->ik", matrices) ** 2, 1))
    return finished("JADE", rotation[order], min(sweeps, max_iter), sweeps <= max_iter)
