"""Contiguous segments of a recording, held side by side in one array."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..solvers._arrays import block_means, cut_windows, runs
from ..solvers._filters import zero_phase

EXCERPT_SECONDS = 30.0
_VALUES_AT_ONCE = 2**18


def averaging_step(sfreq: float, rate: float | None) -> int:
    """Return how many samples to average to come down to ``rate`` or just above."""
    return max(1, int(sfreq / rate + 1e-6)) if rate else 1


def excerpts(
    spans: np.ndarray, sfreq: float, most_seconds: float | None, each: float = EXCERPT_SECONDS
) -> np.ndarray:
    """Choose evenly spread pieces of ``spans`` that add up to about ``most_seconds``."""
    total = np.diff(spans).sum() / sfreq
    if most_seconds is None or total <= most_seconds:
        return spans
    length = int(np.ceil(each * sfreq))
    pieces = np.array(
        [(i, min(i + length, stop)) for start, stop in spans for i in range(start, stop, length)]
    )
    count = max(1, int(len(pieces) * most_seconds / total))
    return pieces[np.linspace(0, len(pieces) - 1, count).round().astype(int)]


@dataclass(frozen=True)
class Signals:
    """Good samples only. Nothing here looks across the edge of a segment.

    Attributes
    ----------
    data : array, shape (n_rows, n_columns)
    sfreq : float
        Columns per second.
    bounds : array, shape (n_segments + 1,)
        The column at which each segment starts, then ``n_columns``.
    origins : array, shape (n_segments,)
        MNE's sample number, ``first_samp`` included, of each segment's first column.
    step : float
        Samples of the recording per column.
    """

    data: np.ndarray
    sfreq: float
    bounds: np.ndarray
    origins: np.ndarray
    step: float = 1.0

    @classmethod
    def whole(cls, data: np.ndarray, sfreq: float) -> "Signals":
        """Wrap an array that has no gaps."""
        data = np.atleast_2d(data)
        return cls(data, sfreq, np.array([0, data.shape[1]]), np.zeros(1))

    @property
    def n_columns(self) -> int:
        return self.data.shape[1]

    @property
    def duration(self) -> float:
        return self.n_columns / self.sfreq

    @property
    def longest_segment(self) -> int:
        return int(np.diff(self.bounds).max())

    def columns_in(self, seconds: float) -> int:
        return max(1, round(seconds * self.sfreq))

    def holding(self, data: np.ndarray) -> "Signals":
        """Put other rows on the same time axis."""
        return Signals(np.atleast_2d(data), self.sfreq, self.bounds, self.origins, self.step)

    def rows(self, index: int | slice | Sequence[int] | np.ndarray) -> "Signals":
        return self.holding(self.data[index])

    def mixed(self, weights: np.ndarray) -> "Signals":
        return self.holding(weights.astype(self.data.dtype) @ self.data)

    def spans(self) -> Iterator[slice]:
        return (slice(start, stop) for start, stop in pairwise(self.bounds))

    def segment_of(self, columns: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.bounds, columns, side="right") - 1

    def exact_samples(self, columns: np.ndarray) -> np.ndarray:
        segment = self.segment_of(columns)
        return self.origins[segment] + (columns - self.bounds[segment]) * self.step

    def to_samples(self, columns: np.ndarray) -> np.ndarray:
        return np.round(self.exact_samples(columns)).astype(int)

    def to_columns(self, samples: np.ndarray) -> np.ndarray:
        """Find the samples that are held here, once for each epoch that holds them."""
        samples = np.sort(samples)
        lengths = np.diff(self.bounds)
        first = np.searchsorted(samples, self.origins - self.step / 2)
        last = np.searchsorted(samples, self.origins + (lengths - 0.5) * self.step)
        found = [
            start + np.floor((samples[i:j] - origin) / self.step + 0.5)
            for start, origin, i, j in zip(self.bounds, self.origins, first, last)
        ]
        return np.concatenate([[], *found]).astype(int)

    def columns_for(self, reduced: "Signals", columns: np.ndarray) -> np.ndarray:
        """Return where some columns of the same segments, at a lower rate, lie here."""
        segment = reduced.segment_of(columns)
        offsets = (reduced.exact_samples(columns) - self.origins[segment]) / self.step
        return self.bounds[segment] + np.round(offsets).astype(int)

    def intervals(self, columns: np.ndarray) -> np.ndarray:
        """Return the seconds between successive columns of one segment."""
        return np.diff(columns)[np.diff(self.segment_of(columns)) == 0] / self.sfreq

    def has_room(self, columns: np.ndarray, before: int, after: int) -> np.ndarray:
        """Mark the columns with that much of their own segment on each side."""
        segment = self.segment_of(columns)
        room = columns - before >= self.bounds[segment]
        return room & (columns + after < self.bounds[segment + 1])

    def away_from_edges(self, columns: np.ndarray, before: int, after: int) -> np.ndarray:
        """Keep the columns that have that room."""
        return columns[self.has_room(columns, before, after)]

    def windows(self, columns: np.ndarray, before: int, after: int) -> np.ndarray:
        """Cut out whole windows, shape (n_rows, n_events, before + after + 1)."""
        columns = self.away_from_edges(columns, before, after)
        return cut_windows(self.data, columns - before, before + after + 1)

    def locked_mean(self, columns: np.ndarray, before: int, after: int) -> np.ndarray:
        """Average the whole windows, without holding them all."""
        columns = self.away_from_edges(columns, before, after)
        total = np.zeros((len(self.data), before + after + 1))
        count = max(1, _VALUES_AT_ONCE // max(total.size, 1))
        for first in range(0, len(columns), count):
            starts = columns[first : first + count] - before
            total += cut_windows(self.data, starts, total.shape[1]).sum(1)
        return total / max(len(columns), 1)

    def filtered(
        self,
        low: float | None,
        high: float | None,
        order: int = 4,
        *,
        mains: bool = False,
        in_place: bool = False,
    ) -> "Signals":
        out = self.data if in_place else np.empty_like(self.data)
        band = (self.sfreq, low, high, order)
        lengths = np.diff(self.bounds)
        if len(lengths) > 1 and np.ptp(lengths) == 0:
            shape = (len(out), len(lengths), -1)
            zero_phase(self.data.reshape(shape), *band, mains=mains, out=out.reshape(shape))
        else:
            for span in self.spans():
                zero_phase(self.data[:, span], *band, mains=mains, out=out[:, span])
        return self.holding(out)

    def reduced(
        self, rate: float, most_seconds: float | None = None, each: float = EXCERPT_SECONDS
    ) -> "Signals":
        """Copy, averaged down to ``rate`` or just above; of a long recording, excerpts."""
        average = averaging_step(self.sfreq, rate)
        spans = np.column_stack([self.bounds[:-1], self.bounds[1:]])
        spans = excerpts(spans, self.sfreq, most_seconds, each)
        lengths = (spans[:, 1] - spans[:, 0]) // average
        starts = spans[lengths > 0, 0]
        lengths = lengths[lengths > 0]
        bounds = np.concatenate([[0], np.cumsum(lengths)])
        data = np.empty((len(self.data), bounds[-1]), self.data.dtype)
        for start, first, last in zip(starts, bounds, bounds[1:]):
            block = self.data[:, start : start + (last - first) * average]
            data[:, first:last] = block_means(block, average)
        origins = self.exact_samples(starts) + self.step * (average - 1) / 2
        return Signals(data, self.sfreq / average, bounds, origins, self.step * average)

    def kept(self, good: np.ndarray, *, in_place: bool = False) -> "Signals":
        """Drop the columns that are not ``good``; each gap starts a new segment."""
        if good.all():
            return self
        pieces = np.concatenate([runs(good[span]) + span.start for span in self.spans()])
        origins = self.exact_samples(pieces[:, 0])
        bounds = np.concatenate([[0], np.cumsum(pieces[:, 1] - pieces[:, 0])])
        if in_place:
            data = self.data[:, : bounds[-1]]
            for source, target in zip(self.data, data):
                target[:] = source[good]
        else:
            data = np.compress(good, self.data, axis=1)
        return replace(self, data=data, bounds=bounds, origins=origins)

    def finite(self) -> "Signals":
        """Drop, in place, the columns at which any row is missing."""
        with np.errstate(invalid="ignore"):
            return self.kept(np.isfinite(self.data.sum(0)), in_place=True)

    def moving(self, shortest_pause: float = 0.25) -> np.ndarray:
        """Mark the columns outside any stretch in which every row stands still."""
        good = np.ones(self.n_columns, bool)
        still = np.ones(max(self.n_columns - 1, 0), bool)
        for row in self.data:
            still &= row[1:] == row[:-1]
            if not still.any():
                return good
        pauses = runs(still)
        for start, stop in pauses[pauses[:, 1] - pauses[:, 0] >= self.columns_in(shortest_pause)]:
            # The neighbours may be averages over both sides of the step.
            good[max(start - 1, 0) : stop + 2] = False
        return good
