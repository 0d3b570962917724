"""The part of a signal that follows the beats, by least squares."""

import numpy as np
from scipy import sparse

from ..._threads import in_parallel
from ...recording._signals import Signals
from ...solvers._arrays import cut_windows

_BEFORE_R = 0.25  # a beat's P wave starts later than this before its R
# The T wave has ended after the first; the pulse artefact of an MR scanner after the second.
_AFTER_R = (0.5, 0.8)
# At a steady rate, a wave after one beat is also a wave before the next. This shares it out.
_RIDGE = 0.01
_VALUES_AT_ONCE = 2**18
_EXCERPT_SECONDS = 8.0


def beat_lags(signals: Signals, beats: np.ndarray) -> np.ndarray:
    """Return the columns, from R, that one beat covers."""
    cycle = np.median(np.diff(np.unique(beats))) / signals.sfreq
    after = np.clip(cycle - 0.5 * _BEFORE_R, *_AFTER_R)
    return np.arange(-signals.columns_in(_BEFORE_R), signals.columns_in(after) + 1)


class Design:
    """Puts each group's template at its beats. Beats may overlap, and edges may cut them."""

    def __init__(
        self,
        signals: Signals,
        beats: np.ndarray,
        groups: np.ndarray,
        lags: np.ndarray,
        weights: np.ndarray | None = None,
    ) -> None:
        segment = signals.segment_of(beats)
        starts = beats + lags[0]
        first = np.maximum(starts, signals.bounds[segment])
        last = np.minimum(starts + len(lags), signals.bounds[segment + 1])
        # For each beat: its columns, and where they lie among the templates.
        self._spans = np.column_stack([first, last, groups * len(lags) + first - starts])
        self.n_columns = signals.n_columns
        self._groups = groups
        self._n_lags = len(lags)
        self._weights = weights
        columns = starts[:, None] + np.arange(len(lags))
        inside = (columns >= first[:, None]) & (columns < last[:, None])
        slots = groups[:, None] * len(lags) + np.arange(len(lags))
        values = np.ones(inside.sum()) if weights is None else np.sqrt(weights[columns[inside]])
        shape = (signals.n_columns, (groups.max() + 1) * len(lags))
        matrix = sparse.csr_array((values, (columns[inside], slots[inside])), shape)
        self._matrix = matrix
        self.gram = (matrix.T @ matrix).toarray()

    def sums(self, data: np.ndarray, factors: np.ndarray) -> np.ndarray:
        """Add up each group's beats, side by side, once for each row of ``factors``.

        ``factors`` has a column for each beat. The result has the shape (n_sums, n_rows, n_slots).
        """
        n_lags = self._n_lags
        total = np.zeros((len(factors), len(data), len(self.gram)))
        is_whole = self._spans[:, 1] - self._spans[:, 0] == n_lags
        n_rows = max(1, _VALUES_AT_ONCE // (len(is_whole) * n_lags))

        def add_whole_beats(first_row: int) -> None:
            rows = slice(first_row, first_row + n_rows)
            weighted = data[rows] if self._weights is None else data[rows] * self._weights
            for group in np.unique(self._groups[is_whole]):
                own = is_whole & (self._groups == group)
                windows = cut_windows(weighted, self._spans[own, 0], n_lags)
                sums = factors[:, own].astype(data.dtype) @ windows
                total[:, rows, group * n_lags : (group + 1) * n_lags] = sums.swapaxes(0, 1)

        in_parallel(add_whole_beats, range(0, len(data), n_rows))
        for index in np.flatnonzero(~is_whole):
            first, last, slot = self._spans[index]
            wave = data[:, first:last] * (1 if self._weights is None else self._weights[first:last])
            total[..., slot : slot + last - first] += factors[:, index, None, None] * wave
        return total

    def fit(self, data: np.ndarray) -> np.ndarray:
        """Return the templates side by side, a row for each of ``data``."""
        ridge = np.diag(_RIDGE * np.diag(self.gram) + 1e-6)
        (sums,) = self.sums(data, np.ones((1, len(self._spans))))
        return np.linalg.solve(self.gram + ridge, sums.T).T

    def residual_excerpts(self, templates: np.ndarray, rows: Signals, seconds: float) -> Signals:
        """Return about this many seconds of what the templates of an unweighted fit leave."""
        numbers = rows.holding(np.arange(rows.n_columns))
        excerpts = numbers.reduced(rows.sfreq, seconds, _EXCERPT_SECONDS)
        columns = excerpts.data[0]
        fitted = self._matrix[columns].astype(np.float32) @ templates.T.astype(np.float32)
        return excerpts.holding(np.take(rows.data, columns, axis=1) - fitted.T)

    def subtract(self, templates: np.ndarray, data: np.ndarray) -> None:
        """Take the templates from ``data``, in place."""
        templates = templates.astype(data.dtype)
        for first, last, slot in self._spans.tolist():
            data[:, first:last] -= templates[:, slot : slot + last - first]


def locked_covariance(templates: np.ndarray, total: np.ndarray, design: Design) -> np.ndarray:
    """Return the covariance of what follows the beats, less what averaging leaves of the rest.

    ``templates`` are fitted to rows whose covariance is ``total``.
    """
    fitted = templates @ design.gram @ templates.T / design.n_columns
    chance = min(len(design.gram) / design.n_columns, 0.9)
    return (fitted - chance * total) / (1 - chance)
