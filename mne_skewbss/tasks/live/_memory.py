"""What a live cleaner keeps of a stream. None of it grows."""

import numpy as np

from ...solvers._arrays import block_means


class History:
    """The latest columns of some rows, in one piece."""

    def __init__(self, first: np.ndarray, length: int, most_new: int) -> None:
        self._length = length
        self._data = np.repeat(first[:, None], 2 * length + most_new, axis=1)
        self._stop = length

    def add(self, new: np.ndarray) -> np.ndarray:
        """Append columns, and return them behind the ``length`` that came before."""
        count = new.shape[1]
        if self._stop + count > self._data.shape[1]:
            self._data[:, : self._length] = self._data[:, self._stop - self._length : self._stop]
            self._stop = self._length
        self._data[:, self._stop : self._stop + count] = new
        self._stop += count
        return self._data[:, self._stop - count - self._length : self._stop]

    @property
    def last(self) -> np.ndarray:
        return self._data[:, self._stop - 1]


class Window:
    """The recent past at a lower rate, to learn from."""

    def __init__(self, n_rows: int, length: int, average: int) -> None:
        self._data = np.empty((n_rows, length))
        self._average = average
        self._count = 0

    def add(self, samples: np.ndarray) -> None:
        """Take a whole number of averages."""
        with np.errstate(invalid="ignore", over="ignore"):
            means = block_means(np.ascontiguousarray(samples), self._average)
        self._data[:, (self._count + np.arange(means.shape[1])) % self._data.shape[1]] = means
        self._count += means.shape[1]

    def copy(self) -> np.ndarray:
        """Return what is held, the oldest first."""
        if self._count < self._data.shape[1]:
            return self._data[:, : self._count].copy()
        return np.roll(self._data, -(self._count % self._data.shape[1]), axis=1)


def filled(new: np.ndarray, last: np.ndarray) -> np.ndarray:
    """Put each row's last known value in place of its missing ones."""
    known = np.isfinite(new)
    if known.all():
        return new
    source = np.maximum.accumulate(known * np.arange(1, new.shape[1] + 1), axis=1)
    return np.take_along_axis(np.column_stack([last, new]), source, axis=1)
