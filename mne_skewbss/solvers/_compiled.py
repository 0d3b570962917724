"""The loops that cannot be vectorised. Numba keeps them compiled between runs."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable)


def compiled(function: Function) -> Function:
    """Compile on first use, and keep the result on disk if there is anywhere to write."""
    try:
        return cast(Function, numba.njit(cache=True)(function))
    except RuntimeError:
        return cast(Function, numba.njit(function))


@compiled
def jacobi_sweeps(matrices: np.ndarray, max_iter: int, tol: float) -> tuple[np.ndarray, int]:
    """Jointly diagonalise a stack of shape (n, n, n_matrices) in place, by Givens rotations.

    No angle exceeds 45 degrees, so a good start keeps its order and signs. Returns the
    rotation and the number of sweeps, which is ``max_iter + 1`` without convergence.
    """
    n, _, count = matrices.shape
    rotation = np.eye(n)
    for sweep in range(1, max_iter + 1):
        moved = False
        for p in range(n - 1):
            for q in range(p + 1, n):
                on = off = 0.0
                for k in range(count):
                    difference = matrices[p, p, k] - matrices[q, q, k]
                    total = 2 * matrices[p, q, k]
                    on += difference * difference - total * total
                    off += 2 * difference * total
                angle = np.arctan2(off, on) / 4
                if abs(angle) <= tol:
                    continue
                moved = True
                c, s = np.cos(angle), np.sin(angle)
                for j in range(n):
                    a, b = rotation[p, j], rotation[q, j]
                    rotation[p, j] = c * a + s * b
                    rotation[q, j] = c * b - s * a
                    upper, lower = matrices[p, j], matrices[q, j]
                    for k in range(count):
                        a, b = upper[k], lower[k]
                        upper[k] = c * a + s * b
                        lower[k] = c * b - s * a
                for j in range(n):
                    upper, lower = matrices[j, p], matrices[j, q]
                    for k in range(count):
                        a, b = upper[k], lower[k]
                        upper[k] = c * a + s * b
                        lower[k] = c * b - s * a
        if not moved:
            return rotation, sweep
    return rotation, max_iter + 1


@compiled
def centre_and_whiten(
    block: np.ndarray, mean: np.ndarray, whitener: np.ndarray, centring: float, whitening: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Run equations 1 and 2 of the OL-JADE paper, updating ``mean`` and ``whitener``.

    Returns the whitened block, and the averages of the mean and the whitener over it.
    """
    n, length = block.shape
    out = np.empty((n, length))
    mean_sum = np.zeros(n)
    whitener_sum = np.zeros((n, n))
    z, back = np.empty(n), np.empty(n)
    for t in range(length):
        for i in range(n):
            mean[i] += centring * (block[i, t] - mean[i])
            mean_sum[i] += mean[i]
        power = 0.0
        back[:] = 0.0
        for i in range(n):
            value = 0.0
            for j in range(n):
                value += whitener[i, j] * (block[j, t] - mean[j])
            z[i] = out[i, t] = value
            power += value * value
            for j in range(n):
                back[j] += value * whitener[i, j]
        gain = whitening / (1 + whitening * power)
        for i in range(n):
            for j in range(n):
                whitener_sum[i, j] += whitener[i, j]
                whitener[i, j] -= gain * (z[i] * back[j] - whitener[i, j])
    return out, mean_sum / length, whitener_sum / length


@compiled
def steadiest_path(
    times: np.ndarray,
    gains: np.ndarray,
    shortest: float,
    longest: float,
    stiffness: float,
    restart: float,
) -> np.ndarray:
    """Choose the peaks with the most gain, less a cost for each change of interval.

    A state is a pair of successive peaks. Starting anew, as after a gap, costs ``restart``.
    """
    n = len(times)
    first, last = np.searchsorted(times, times - longest), np.searchsorted(times, times - shortest)
    width = max(1, np.max(last - first))
    # The last slot of each peak is the state in which a train starts there.
    score = np.full((n, width + 1), -np.inf)
    source = np.full((n, width + 1), -1)
    best = np.zeros(n + 1)
    best_state = np.full(n + 1, -1)
    for j in range(n):
        score[j, width] = best[last[j]] + gains[j] - restart
        source[j, width] = best_state[last[j]]
        for i in range(first[j], last[j]):
            gap = times[j] - times[i]
            top = score[i, width]
            slot = width
            for k in range(first[i], last[i]):
                change = abs(gap / (times[i] - times[k]) - 1)
                value = score[i, k - first[i]] - stiffness * change
                if value > top:
                    top = value
                    slot = k - first[i]
            score[j, i - first[j]] = top + gains[j]
            source[j, i - first[j]] = i * (width + 1) + slot
        slot = int(np.argmax(score[j]))
        best[j + 1], best_state[j + 1] = best[j], best_state[j]
        if score[j, slot] > best[j]:
            best[j + 1] = score[j, slot]
            best_state[j + 1] = j * (width + 1) + slot
    chosen = np.zeros(n, np.bool_)
    state = best_state[n]
    while state >= 0:
        chosen[state // (width + 1)] = True
        state = source[state // (width + 1), state % (width + 1)]
    return np.flatnonzero(chosen)
