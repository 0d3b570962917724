"""Skewness fixed-point ICA with deflation."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ._arrays import autocorrelation, unit
from ._result import Solution, finished, require_option, require_positive, require_rows
from ._whitening import column_chunks

RULES = ("fixed-point", "uncentred", "gradient")
_N_STARTS, _ROUGH_ITERATIONS, _LEADERS = 16, 40, 3
_START_SAMPLES_A_ROW = 500
# The largest skewness in n Gaussian dimensions is about 1.66 sqrt(n) standard errors.
_CHANCE_SLOPE, _CHANCE_MARGIN = 1.66, 2.5

Gradient = Callable[[np.ndarray], np.ndarray]


def third_moments(data: np.ndarray) -> np.ndarray:
    """Return the central third moments, shape (n, n, n).

    After this one pass, an iteration costs the same however long the recording is.
    """
    n = len(data)
    mean = data.mean(1, keepdims=True)
    moments = np.zeros((n, n, n))
    for chunk in column_chunks(data):
        block = data[:, chunk] - mean
        for i in range(n):
            moments[i, i:, i:] += (block[i:] * block[i]) @ block[i:].T
    i, j, k = np.sort(np.indices(moments.shape, np.int16), axis=0)
    return moments[i, j, k] / data.shape[1]


def _centred_gradient(data: np.ndarray) -> Gradient:
    """Return the fixed-point step (equation 20 as published), for many vectors at once."""
    n = len(data)
    moments = third_moments(data).reshape(n, n * n)
    return lambda w: ((w @ moments).reshape(-1, n, n) @ w[:, :, None])[..., 0]


def _uncentred_gradient(data: np.ndarray) -> Gradient:
    """Return the step that leaves the mean in the data (equation 16 as published)."""
    mean = data.mean(1)
    n_samples = data.shape[1]

    def gradient(w: np.ndarray) -> np.ndarray:
        u = w @ data
        first = u.mean(1, keepdims=True)
        second = (u**2).mean(1, keepdims=True)
        centred = u @ data.T / n_samples - first * mean
        return u**2 @ data.T / n_samples - second * mean - 2 * first * centred

    return gradient


def _climb(
    gradient: Gradient,
    w: np.ndarray,
    found: np.ndarray,
    learning_rate: float | None,
    max_iter: int,
    tol: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Iterate every start; return the vectors, their skewness and their iteration counts."""
    outside = np.eye(w.shape[1]) - found.T @ found
    w = unit(w @ outside)
    n_iter = np.full(len(w), max_iter + 1)
    active = np.arange(len(w))
    for iteration in range(1, max_iter + 1):
        old = w[active]
        step = gradient(old) @ outside
        target = unit(step)
        skewness = np.sum(step * old, 1, keepdims=True)
        if learning_rate is not None:
            w[active] = unit(old + 3 * learning_rate * np.sign(skewness) * step)
        elif iteration > 30:
            # The plain rule can circle a weak maximum. Half steps have the same fixed points.
            w[active] = unit(step + skewness * old)
        else:
            w[active] = np.where(step.any(1, keepdims=True), target, old)
        done = 1 - np.abs(np.sum(target * old, 1)) < tol
        n_iter[active[done]] = iteration
        if iteration == _ROUGH_ITERATIONS:
            # Only the leaders are worth polishing.
            done[np.argsort(-np.abs(skewness[:, 0]) + 1e9 * done)[_LEADERS:]] = True
        active = active[~done]
        if not len(active):
            break
    skewness = np.sum(gradient(w) * w, 1)
    return w * np.where(skewness < 0, -1, 1)[:, None], np.abs(skewness), n_iter


def _few_directly(
    data: np.ndarray, count: int, known: np.ndarray, max_iter: int, tol: float
) -> Solution | None:
    """Iterate a few vectors on the data themselves; None if they do not settle soon.

    With ``t = E[z |z|^2]``, the eigenvectors of ``E[z z' (t'z)]`` are the sources, and the
    eigenvalues their squared skewness. From there the fixed point needs only a few steps.
    """
    n, n_samples = data.shape
    mean = data @ np.full((n_samples, 1), 1 / n_samples, data.dtype)
    blocks = [data[:, chunk] for chunk in column_chunks(data)]
    if np.abs(mean).max() > 1e-5:
        blocks = [block - mean for block in blocks]
    outside = np.eye(n) - known.T @ known
    sample = blocks[:: max(1, n_samples // (_START_SAMPLES_A_ROW * n))]
    t = unit(sum(z @ np.einsum("it,it->t", z, z) for z in sample) @ outside)
    weighted = sum((z * (t.astype(z.dtype) @ z)) @ z.T for z in sample)
    w = np.linalg.eigh(outside @ weighted @ outside)[1].T[::-1][:count]
    for iteration in range(1, min(max_iter, _ROUGH_ITERATIONS) + 1):
        step = sum((w.astype(z.dtype) @ z) ** 2 @ z.T for z in blocks) @ outside / n_samples
        # QR removes from each vector the span of the earlier ones, which is deflation.
        old = w
        w = np.linalg.qr(step.T)[0].T
        if np.all(1 - np.abs(np.sum(old * w, 1)) < tol):
            skewness = np.sum(step * w, 1)
            rows = w * np.sign(skewness)[:, None]
            return Solution(rows[np.argsort(-np.abs(skewness))], iteration, True)
    return None


def chance_skewness(source: np.ndarray, n_dimensions: int) -> float:
    """Return the skewness that a search finds in Gaussian data this long and this smooth."""
    inflation = max(1.0, 2 * np.sum(autocorrelation(source) ** 3) - 1)
    error = np.sqrt(6 * inflation / len(source))
    return float(error * (_CHANCE_SLOPE * np.sqrt(n_dimensions) + _CHANCE_MARGIN))


def skewness_candidates(data: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Return rough, orthogonal directions of high skewness, to start another search from."""
    gradient = _centred_gradient(data)
    found = np.empty((0, len(data)))
    for _ in range(min(count, len(data))):
        starts = rng.normal(size=(_N_STARTS, len(data)))
        vectors, skewness, _ = _climb(gradient, starts, found, None, 50, 1e-6)
        found = np.vstack([found, vectors[skewness.argmax()]])
    return found


def skewness_ica(
    data: np.ndarray,
    n_skewed: int | str = "auto",
    *,
    rule: str = "fixed-point",
    learning_rate: float = 0.1,
    known: np.ndarray | None = None,
    max_iter: int = 500,
    tol: float = 1e-7,
    rng: Any = None,
    verbose: Any = None,
) -> Solution:
    """Find skewed sources one after another.

    Parameters
    ----------
    data : array, shape (n_rows, n_samples)
        Whitened data. They need not be centred.
    n_skewed : int | "auto"
        How many sources to find. ``"auto"`` stops where skewness is no longer above chance
        for that much autocorrelated data.
    rule : "fixed-point" | "uncentred" | "gradient"
        The fixed-point step on centred data, the same step with the mean left in, or
        gradient ascent. These are equations 20, 16 and 13 of Mitianoudis, Stathaki and Davies.
    learning_rate : float
        The step of the gradient rule.
    known : array, shape (n_known, n_rows) | None
        Directions to stay orthogonal to. They are not part of the result.
    max_iter : int
        The most iterations for each source.
    tol : float
        Stop when one minus the cosine between a vector and its gradient is below this.
    rng : int | numpy.random.Generator | None
        Seeds the starts. Each source is the best of 16, except that a few sources under the
        fixed-point rule first try a start from the third moments, which is much faster.
    verbose : bool | str | int | None
        Accepted as in MNE. This function logs nothing.

    Returns
    -------
    solution : Solution
        Orthonormal rows, most skewed first, each signed for positive skewness.

    Examples
    --------
    >>> import mne_skewbss as sk
    >>> simulated = sk.simulation.eeg(30.0, n_channels=10)
    >>> white, _ = sk.solvers.whiten(simulated.raw.get_data())
    >>> (source,) = sk.solvers.skewness_ica(white, 1, rng=0).unmixing @ white
    >>> sk.metrics.snr(simulated.sources["blink"], source) > 10
    True
    """
    data = require_rows(data)
    require_option("rule", rule, RULES)
    require_positive(max_iter=max_iter, tol=tol, learning_rate=learning_rate)
    n = len(data)
    rng = np.random.default_rng(rng)
    found = np.empty((0, n)) if known is None else np.linalg.qr(known.T)[0].T
    n_known = len(found)
    auto = n_skewed == "auto"
    if not auto and not (isinstance(n_skewed, int | np.integer) and 0 <= n_skewed <= n - n_known):
        raise ValueError(
            f"n_skewed must be 'auto' or a whole number up to {n - n_known}, got {n_skewed!r}."
        )
    few = rule == "fixed-point" and not auto and 0 < int(n_skewed) <= (n - n_known) / 2
    solution = _few_directly(data, int(n_skewed), found, max_iter, tol) if few else None
    if solution:
        return solution
    gradient = (_uncentred_gradient if rule == "uncentred" else _centred_gradient)(data)
    rate = learning_rate if rule == "gradient" else None
    values = []
    counts = [0]
    while len(found) < (n if auto else n_known + int(n_skewed)):
        starts = rng.normal(size=(_N_STARTS, n))
        vectors, skewness, n_iter = _climb(gradient, starts, found, rate, max_iter, tol)
        order = np.lexsort((-skewness, n_iter > max_iter))
        if auto:
            # A slow source can be more skewed than a fast one, and yet be chance.
            order = order[np.diff(skewness[order], prepend=np.inf) < -1e-4][:3]
            sources = (vectors[k].astype(data.dtype) @ data for k in order)
            levels = (chance_skewness(source, n - len(found)) for source in sources)
            best = next((k for k, level in zip(order, levels) if skewness[k] > level), None)
            if best is None:
                break
        else:
            best = order[0]
        found = np.vstack([found, vectors[best]])
        values.append(skewness[best])
        counts.append(n_iter[best])
    rows = found[n_known:][np.argsort(values)[::-1].astype(int)]
    most = max(counts)
    return finished("Skewness ICA", rows, min(most, max_iter), most <= max_iter)
