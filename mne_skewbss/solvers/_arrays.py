"""Small array helpers that several layers share."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

MAD_TO_SD = 1.4826
ENOUGH_COLUMNS = 8192  # give a median, a spread or a covariance to about 1%
_LONGEST_SORTED = 1000  # beyond this many values, selecting is faster than sorting


def runs(mask: np.ndarray) -> np.ndarray:
    """Return the start and stop of each run of true values, shape (n_runs, 2)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def thinned(x: np.ndarray, most: int) -> np.ndarray:
    """Return a view of at most ``most`` evenly spread samples along the last axis."""
    return x[..., :: max(1, -(-x.shape[-1] // most))]


def median(x: np.ndarray) -> np.ndarray:
    """Return the median of finite values along the last axis, faster than NumPy's."""
    count = x.shape[-1]
    if not 0 < count < _LONGEST_SORTED:
        return np.median(x, -1)
    ordered = np.sort(x)
    return (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2


def cut_windows(x: np.ndarray, starts: np.ndarray, length: int) -> np.ndarray:
    """Copy windows out of the last axis of a matrix, shape (n_rows, n_windows, length)."""
    if not len(starts):
        return np.empty((len(x), 0, length), x.dtype)
    return sliding_window_view(x, length, axis=1)[:, starts]


def robust_sd(x: np.ndarray) -> np.ndarray:
    """Estimate the standard deviation along the last axis, ignoring outliers."""
    x = thinned(x, ENOUGH_COLUMNS)
    return MAD_TO_SD * median(np.abs(x - median(x)[..., None]))


def unit(x: np.ndarray, axis: int = -1) -> np.ndarray:
    """Scale to unit length; zero stays zero."""
    length = np.linalg.norm(x, axis=axis, keepdims=True)
    return x / np.where(length > 0, length, 1)


def correlation(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return Pearson's r along the last axis; zero where either side is constant."""
    a, b = (unit(x - x.mean(-1, keepdims=True)) for x in (a, b))
    return np.sum(a * b, -1)


def block_means(x: np.ndarray, size: int) -> np.ndarray:
    """Average each run of ``size`` samples of a matrix's rows, dropping the remainder."""
    if size == 1:
        return x
    whole = x[:, : x.shape[1] // size * size]
    if size == 2:  # BLAS is slow on so short a row
        return (whole[:, ::2] + whole[:, 1::2]) / 2
    return whole.reshape(len(x), x.shape[1] // size, size) @ np.full(size, 1 / size, x.dtype)


def nearest_distance(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Return each point's distance to the nearest of the sorted ``others``."""
    padded = np.concatenate([[-np.inf], others, [np.inf]])
    after = np.searchsorted(padded, points)
    return np.minimum(points - padded[after - 1], padded[after] - points)


def skewness(x: np.ndarray) -> float:
    """Return the skewness of one signal."""
    x = x - x.mean(dtype=float)
    squares = x * x
    return float(squares @ x / len(x) / max(squares.mean(), 1e-200) ** 1.5)


def skewed_upward(rows: np.ndarray, data: np.ndarray) -> np.ndarray:
    """Sign each filter so that its source has positive skewness."""
    sources = rows.astype(data.dtype) @ thinned(data, 2**22 // len(data))
    return rows * np.array([-1 if skewness(source) < 0 else 1 for source in sources])[:, None]


def autocorrelation(x: np.ndarray) -> np.ndarray:
    """Estimate the autocorrelation of one signal, from lag 0 up to at most 1023."""
    length = min(len(x), 2048)
    pieces = x[: len(x) // length * length].reshape(-1, length)
    pieces = pieces[:: max(1, len(pieces) // 16)] - x.mean(dtype=float)
    products = np.fft.irfft((np.abs(np.fft.rfft(pieces, 2 * length)) ** 2).mean(0))
    return products[: length // 2] / max(products[0], 1e-300)


def leading_direction(average: np.ndarray) -> np.ndarray:
    """Return the unit mixture of rows in which an event-locked average is largest."""
    return np.linalg.svd(average, full_matrices=False)[0][:, 0]


def fill_gaps(data: np.ndarray, missing: np.ndarray) -> None:
    """Draw a line across each row's missing samples, in place; a wholly missing row becomes 0."""
    for row, gaps in zip(data, missing):
        if gaps.all():
            row[:] = 0
        elif gaps.any():
            row[gaps] = np.interp(np.flatnonzero(gaps), np.flatnonzero(~gaps), row[~gaps])
