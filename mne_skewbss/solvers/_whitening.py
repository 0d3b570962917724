"""Covariance, true rank and principal components."""

from typing import Any

import numpy as np

from .._options import option
from .._threads import in_parallel
from ._result import require_rows

_CHUNK_VALUES = 2**17
_N_SUMS = 4  # one for each thread; a fixed number keeps the rounding the same
# Shares of the largest variance: below the first lies arithmetic noise; below the second,
# after a hundredfold drop, lies the rounding of a file format.
_ARITHMETIC_FLOOR, _ROUNDING_FLOOR, _DROP = 1e-11, 1e-7, 100.0
# A sum of channels that should vanish may keep this share of their variance as rounding.
_DEPENDENT_SHARE = 2e-3


def column_chunks(data: np.ndarray) -> list[slice]:
    """Cut the last axis into pieces that fit the processor's cache."""
    size = max(1, _CHUNK_VALUES // max(len(data), 1))
    return [slice(start, start + size) for start in range(0, data.shape[-1], size)]


def mean_and_covariance(data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Accumulate both in double precision, without copying the data."""
    n_rows, n_samples = data.shape

    def sums(chunks: list[slice]) -> tuple[np.ndarray, np.ndarray]:
        total = np.zeros(n_rows)
        products = np.zeros((n_rows, n_rows))
        for chunk in chunks:
            block = data[:, chunk].astype(float, copy=False)
            total += block @ np.ones(block.shape[1])
            products += block @ block.T
        return total, products

    chunks = [slice(None)] if data.dtype == float else column_chunks(data)
    totals, products = zip(*in_parallel(sums, [chunks[i::_N_SUMS] for i in range(_N_SUMS)]))
    mean = sum(totals) / n_samples
    return mean, sum(products) / n_samples - np.outer(mean, mean)


def _complement(rows: np.ndarray) -> np.ndarray:
    """Return orthonormal rows that span what ``rows`` leave out.

    SciPy's null_space would wake a second pool of BLAS threads, which slows NumPy's.
    """
    if not len(rows):
        return np.eye(rows.shape[1])
    _, values, vectors = np.linalg.svd(rows)
    return vectors[np.sum(values > 1e-12 * values[0]) :]


def _rank(covariance: np.ndarray) -> int:
    """Judge the rank on correlations, so that one loud channel does not hide the rest."""
    sd = np.sqrt(np.diag(covariance))
    values = np.linalg.eigvalsh(covariance / np.outer(sd, sd))[::-1]
    values = values / values[0]
    after_drop = np.r_[False, values[:-1] > _DROP * values[1:]]
    noise = (values < _ARITHMETIC_FLOOR) | (after_drop & (values < _ROUNDING_FLOOR))
    return int(noise.argmax()) if noise.any() else len(values)


def principal_axes(
    covariance: np.ndarray, dependencies: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray, int]:
    """Return a complete orthonormal basis as rows, its variances, and the true rank.

    Each row of ``dependencies`` is a sum of channels that may vanish but for rounding. Where
    it does, that direction is put past the rank.
    """
    n = len(covariance)
    power = np.diag(covariance)
    live = power > 1e-20 * power.max()
    if not live.any():
        return np.eye(n), np.zeros(n), 0
    inner = covariance[np.ix_(live, live)]
    rank = _rank(inner)
    sums = np.empty((0, n)) if dependencies is None else dependencies
    sums = sums[:, live]
    left = np.einsum("ij,jk,ik->i", sums, inner, sums)
    sums = sums[left < _DEPENDENT_SHARE * (sums**2 @ power[live])]
    span = _complement(sums).T
    values, vectors = np.linalg.eigh(span.T @ inner @ span)
    values = values[::-1]
    vectors = (span @ vectors[:, ::-1]).T
    rank = min(rank, int(np.sum(values > 1e-14 * values[0])))
    if len(sums):
        vectors = np.vstack([vectors, _complement(vectors)])
    axes = np.zeros((n, n))
    axes[: len(inner), live] = vectors
    axes[len(inner) :, ~live] = np.eye(n - len(inner))
    axes *= np.sign(axes[np.arange(n), np.abs(axes).argmax(1)])[:, None]
    return axes, np.einsum("ij,ij->i", axes @ covariance, axes).clip(0), rank


def group_scales(groups: np.ndarray, power: np.ndarray) -> np.ndarray:
    """Return for each row the root mean power of its group; 1 for a flat group."""
    scale = np.ones(len(power))
    for group in np.unique(groups):
        scale[groups == group] = np.sqrt(max(power[groups == group].mean(), 0)) or 1.0
    return scale


def count_components(
    asked: float | None, variances: np.ndarray, rank: int, least_rank: int = 2
) -> int:
    """Resolve ``n_components`` against the true rank."""
    if rank < least_rank:
        cause = "Every channel is flat" if rank == 0 else "The channels carry only one signal"
        raise ValueError(
            f"{cause}: the rank is {rank}, and separation needs at least 2. "
            "Pick channels that are neither flat nor copies of each other."
        )
    if asked is None:
        return rank
    if isinstance(asked, float):
        share = np.cumsum(variances[:rank]) / variances[:rank].sum()
        return min(rank, int(np.searchsorted(share, asked, side="right")) + 1)
    if asked > rank:
        raise ValueError(
            f"{option('n_components')} is {asked}, but these {len(variances)} channels have rank "
            f"{rank}. Ask for {rank} or fewer, or leave {option('n_components')} out."
        )
    return int(asked)


def transform_in_place(data: np.ndarray, matrix: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """Overwrite the first rows of ``data`` with ``matrix @ (data - mean)``."""
    bias = (matrix @ mean).astype(data.dtype)[:, None]
    matrix = matrix.astype(data.dtype)

    def transform(chunk: slice) -> None:
        np.subtract(matrix @ data[:, chunk], bias, out=data[: len(matrix), chunk])

    in_parallel(transform, column_chunks(data))
    return data[: len(matrix)]


def _whitener(data: np.ndarray, gains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    mean, covariance = mean_and_covariance(data)
    axes, variances, rank = principal_axes(covariance * np.outer(gains, gains))
    return mean, axes[:rank] / np.sqrt(variances[:rank, None]) * gains


def whiten_in_place(
    data: np.ndarray, gains: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return centred, whitened rows at the data's true rank, and the whitening matrix.

    They come in the order of their variance once each row is multiplied by its gain.
    """
    mean, matrix = _whitener(data, np.ones(len(data)) if gains is None else gains)
    return transform_in_place(data, matrix, mean), matrix


def whiten(
    data: np.ndarray, *, single: bool = False, verbose: Any = None
) -> tuple[np.ndarray, np.ndarray]:
    """Centre and whiten, at the data's true rank.

    Parameters
    ----------
    data : array, shape (n_rows, n_samples)
        The data.
    single : bool
        Return single precision, which is faster to make and to iterate on.
    verbose : bool | str | int | None
        Accepted as in MNE. This function logs nothing.

    Returns
    -------
    white : array, shape (rank, n_samples)
        The principal components, largest first, with unit variance.
    matrix : array, shape (rank, n_rows)
        What turns centred ``data`` into ``white``.

    Examples
    --------
    Four of the twelve standard leads follow from the others.

    >>> import mne_skewbss as sk
    >>> white, matrix = sk.solvers.whiten(sk.simulation.ecg(10.0).raw.get_data())
    >>> matrix.shape
    (8, 12)
    """
    data = require_rows(data)
    mean, matrix = _whitener(data, np.ones(len(data)))
    white = np.empty((len(matrix), data.shape[1]), np.float32 if single else data.dtype)
    # An offset that dwarfs the signal must go before the precision is lowered.
    early = mean * (np.abs(matrix @ mean).max(initial=0) > 100)
    gain, late = (x.astype(white.dtype) for x in (matrix, matrix @ (mean - early)))
    for chunk in column_chunks(data):
        block = data[:, chunk] - early[:, None] if early.any() else data[:, chunk]
        np.matmul(gain, block.astype(white.dtype, copy=False), out=white[:, chunk])
        white[:, chunk] -= late[:, None]
    return white, matrix


def complete_basis(rows: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """Add the whitened directions that ``rows`` leave out, by falling sensor variance."""
    if len(rows) == len(variances):
        return rows
    rest = _complement(rows)
    vectors = np.linalg.eigh((rest * variances) @ rest.T)[1]
    rest = vectors.T[::-1] @ rest
    signs = np.sign(rest[np.arange(len(rest)), np.abs(rest).argmax(1)])
    return np.vstack([rows, rest * signs[:, None]])
