"""FFDIAG: non-orthogonal joint diagonalisation (Ziehe et al., 2004)."""

from typing import Any

import numpy as np

from ._result import Solution, finished, require_positive

_LARGEST_STEP = 0.9


def _update(matrices: np.ndarray) -> np.ndarray:
    """Solve the 2 x 2 system of every pair at once; the diagonal is zero."""
    diagonals = np.einsum("kii->ki", matrices)
    z = diagonals.T @ diagonals
    y = np.einsum("kij,kj->ij", matrices, diagonals)
    # The ridge gives a small step, not 0/0, where two sources have the same profile.
    power = np.diag(z) * (1 + 1e-12) + 1e-150
    update = (z * y.T - power[:, None] * y) / (np.outer(power, power) - z * z)
    np.fill_diagonal(update, 0)
    return update


def ffdiag(
    matrices: np.ndarray,
    *,
    init: np.ndarray | None = None,
    max_iter: int = 1000,
    tol: float = 1e-6,
    verbose: Any = None,
) -> Solution:
    """Find ``V`` that makes every ``V @ C @ V.T`` as diagonal as it can.

    Parameters
    ----------
    matrices : array, shape (n_matrices, n, n)
        Symmetric matrices. They need be neither whitened nor positive definite.
    init : array, shape (n, n) | None
        The start; by default the identity.
    max_iter : int
        The most iterations.
    tol : float
        Stop when no entry of the update is larger.
    verbose : bool | str | int | None
        Accepted as in MNE. This function logs nothing.

    Returns
    -------
    solution : Solution
        ``V``, with rows of unit length, in no particular order.

    Examples
    --------
    >>> import numpy as np
    >>> import mne_skewbss as sk
    >>> mixing = np.array([[1.0, 0.5], [0.3, 1.0]])
    >>> matrices = [mixing @ np.diag(powers) @ mixing.T for powers in ([1, 2], [3, 1])]
    >>> unmixing = sk.solvers.ffdiag(matrices).unmixing
    >>> sk.metrics.separation_index(unmixing @ mixing) < 1e-4
    True
    """
    matrices = np.asarray(matrices, float)
    if matrices.ndim != 3 or matrices.shape[1] != matrices.shape[2] or not matrices.size:
        raise ValueError(f"Expected shape (n_matrices, n, n), got {matrices.shape}.")
    size = np.abs(matrices).max()
    if not 0 < size < np.inf:
        raise ValueError("The matrices are zero, NaN or infinite. Check the data behind them.")
    matrices = matrices / size
    if np.abs(matrices - matrices.mT).max() > 1e-6:
        raise ValueError("The matrices are not symmetric. Pass (C + C.T) / 2.")
    require_positive(max_iter=max_iter, tol=tol)
    n = matrices.shape[1]
    if len(matrices) == 1:
        return Solution(np.linalg.eigh(matrices[0])[1].T, 1, True)
    v = np.eye(n) if init is None else np.array(init, float)
    return finished("FFDIAG", *ffdiag_steps(matrices, v, max_iter, tol))


def ffdiag_steps(
    matrices: np.ndarray, v: np.ndarray, max_iter: int, tol: float
) -> tuple[np.ndarray, int, bool]:
    """Iterate from ``v``, overwriting it; return unit rows, the count, and whether they settled."""
    n = len(v)
    for iteration in range(1, max_iter + 1):  # noqa: B007
        current = v @ (matrices.reshape(-1, n) @ v.T).reshape(matrices.shape)
        # With equal diagonal profiles in size, the bound below treats all sources alike.
        scale = (np.sum(np.einsum("kii->ki", current) ** 2, 0) + 1e-100) ** -0.25
        current *= np.outer(scale, scale)
        update = _update(current)
        v *= scale[:, None]
        converged = np.abs(update).max() < tol
        if converged:
            break
        # Below norm 1, the identity plus the update stays invertible.
        v += update @ v * min(1.0, _LARGEST_STEP / _norm_bound(update))
    return v / np.linalg.norm(v, axis=1, keepdims=True), iteration, converged


def _norm_bound(matrix: np.ndarray) -> float:
    """Bound the spectral norm tightly from above, without a decomposition."""
    gram = matrix.T @ matrix
    return float(np.linalg.norm(gram @ gram) ** 0.25) + 1e-300
