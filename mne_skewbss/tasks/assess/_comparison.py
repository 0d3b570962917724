"""One pass over a recording and its cleaning, block by block, in constant memory."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import mne
import numpy as np

from ..._mne_private import ComputedRaw, buffer_of
from ..._threads import together
from ...recording._filtered import FILTERED_BAND, FILTERED_RATE, outside_bursts
from ...recording._prepared import PreparedRecording
from ...recording._reading import Recording, as_slice, epoch_origins
from ...recording._signals import Signals, averaging_step
from ...solvers._arrays import block_means, runs
from .._applying import RawCleaning, apply_to_copy

# A block has about this many values, and enough seconds to give a usual amplitude.
_BLOCK_VALUES, _SHORTEST_BLOCK = 2**21, 60.0
_SHORTEST_STRETCH = 0.2  # seconds


class Block(NamedTuple):
    """The good samples of one block. Positions count from the start, epochs laid end to end."""

    # For each stretch: the channels, and the waves whose mixture by ``topographies`` is removed.
    unfiltered: list[tuple[np.ndarray, np.ndarray]]
    topographies: np.ndarray
    before: Signals  # filtered, on the recording's clock
    removed: Signals
    after: Signals
    seconds: np.ndarray  # the time of each column of those three


class Comparison:
    """Cleans a recording, and hands each block of it to ``measure`` once.

    Whoever reads ``cleaned`` from start to end, to save it, does the measuring on the way.
    ``finish`` does whatever is left.
    """

    def __init__(
        self,
        recording: PreparedRecording,
        ica: mne.preprocessing.ICA,
        measure: Callable[[Block], None],
    ) -> None:
        inst = recording.inst
        self.sfreq = recording.sfreq
        self._measure = measure
        self._rows = as_slice(recording.picks)
        self._average = averaging_step(self.sfreq, FILTERED_RATE)
        # Without a cleaning of a few waves, each channel's change is a wave of its own.
        self._of_few_waves: RawCleaning | None = None
        self._topographies = np.eye(len(recording.picks))
        self._cleaning: RawCleaning | mne.BaseEpochs
        if recording.is_continuous:
            cleaning = RawCleaning(ica, inst)
            self._before, self._cleaning = inst, cleaning
            if cleaning.topographies is not None:
                self._of_few_waves = cleaning
                self._topographies = cleaning.topographies[self._rows]
            self._unit = 1
            self.length = recording.n_times
            self.spans = recording.good_spans()
            self._origins = self.spans[:, 0] + float(inst.first_samp)
            self._step = 1.0
        else:
            self._before = inst if inst.preload else inst.copy().load_data()
            self._cleaning = apply_to_copy(ica, self._before.copy())
            self._unit = recording.n_times
            self.length = self._unit * len(self._before)
            self.spans = self._unit * (np.arange(len(self._before))[:, None] + np.array([0, 1]))
            self._origins, self._step = epoch_origins(self._before)
        size = max(_BLOCK_VALUES // inst.info["nchan"], round(_SHORTEST_BLOCK * self.sfreq))
        # Blocks of equal size leave no scrap at the end that is too short for a spectrum.
        count = max(1, round(self.length / size))
        self._size = -(-self.length // (count * self._unit)) * self._unit
        self._unmeasured = set(range(0, self.length, self._size))
        self._held = -1, np.empty((0, 0))
        self._dead: list[np.ndarray] = []

    @cached_property
    def cleaned(self) -> Recording:
        """The cleaned recording; a Raw is cleaned and measured as it is read."""
        if isinstance(self._cleaning, RawCleaning):
            return ComputedRaw(self._before, self._read_cleaned)
        return self._cleaning

    def _read(self, inst: Recording | RawCleaning, start: int, stop: int) -> np.ndarray:
        stop = min(stop, self.length)
        if isinstance(inst, RawCleaning):
            return inst.read(start, stop)
        if not isinstance(inst, mne.io.BaseRaw):
            return np.hstack(list(buffer_of(inst)[start // self._unit : stop // self._unit]))
        if inst.preload:
            return buffer_of(inst)[:, start:stop]
        return inst.get_data(np.arange(inst.info["nchan"]), start, stop, verbose="error")

    def _cleaned_block(self, start: int) -> np.ndarray:
        """Return every channel of one cleaned block, and measure it the first time."""
        if self._held[0] != start:
            self._held = start, self._read(self._cleaning, start, start + self._size)
            if start in self._unmeasured:
                self._take_in(self._block(start))
        return self._held[1]

    def _read_cleaned(self, start: int, stop: int) -> np.ndarray:
        firsts = range(start // self._size * self._size, stop, self._size)
        return np.hstack(
            [
                self._cleaned_block(first)[:, max(start - first, 0) : stop - first]
                for first in firsts
            ]
        )

    def _stretches(self, start: int, alive: np.ndarray) -> Iterator[tuple[int, int, float]]:
        """Yield the first column, the stop and the clock of each good, living stretch."""
        inside = (self.spans - start).clip(0, len(alive))
        for index in np.flatnonzero(inside[:, 1] > inside[:, 0]):
            first, last = inside[index]
            self._dead.append(start + first + runs(~alive[first:last]))
            for low, high in first + runs(alive[first:last]):
                if high - low >= _SHORTEST_STRETCH * self.sfreq:
                    offset = start + low - self.spans[index, 0]
                    yield low, high, self._origins[index] + offset * self._step

    def _waves(self, start: int, channels: np.ndarray) -> np.ndarray:
        if self._of_few_waves:
            return self._of_few_waves.waves(channels, start)
        is_held = self._held[0] == start
        after = self._held[1] if is_held else self._read(self._cleaning, start, start + self._size)
        with np.errstate(invalid="ignore"):
            return channels[self._rows] - after[self._rows]

    def _reduced(self, stretch: np.ndarray) -> np.ndarray:
        means = block_means(stretch, self._average)
        # Single precision would lose small signals that ride on a large offset.
        return (means - means[:, :1]).astype(np.float32)

    def _block(self, start: int) -> Block | None:
        """Read, clean and filter one block; None if it holds no signal."""
        self._unmeasured.remove(start)
        channels = self._read(self._before, start, start + self._size)
        before = channels[self._rows]
        with np.errstate(invalid="ignore", over="ignore"):
            is_finite = np.isfinite(np.ones(len(before)) @ before)
            alive = is_finite & Signals.whole(before, self.sfreq).moving()
        stretches = list(self._stretches(start, alive))
        if not stretches:
            return None
        waves = self._waves(start, channels)
        unfiltered = [(before[:, low:high], waves[:, low:high]) for low, high, _ in stretches]
        reduced = [np.vstack([self._reduced(rows) for rows in pair]) for pair in unfiltered]
        bounds = np.cumsum([0, *(part.shape[1] for part in reduced)])
        lows, _, clocks = np.array(stretches).T
        # Bursts are dropped, so the time from the start rides along on the same axis.
        axis = Signals(np.hstack(reduced), self.sfreq / self._average, bounds, lows, self._average)
        filtered = axis.filtered(*FILTERED_BAND, mains=True, in_place=True)
        filtered = filtered.kept(outside_bursts(filtered.rows(slice(len(before)))), in_place=True)
        seconds = (start + filtered.exact_samples(np.arange(filtered.n_columns))) / self.sfreq
        stretch = np.searchsorted(lows, filtered.origins, side="right") - 1
        middle = (self._average - 1) / 2
        origins = clocks[stretch] + (filtered.origins - lows[stretch] + middle) * self._step
        timed = replace(filtered, origins=origins, step=self._step * self._average)
        old = timed.rows(slice(len(before)))
        removed = timed.rows(slice(len(before), None)).mixed(self._topographies)
        new = old.holding(old.data - removed.data)
        return Block(unfiltered, self._topographies, old, removed, new, seconds)

    def _take_in(self, block: Block | None) -> None:
        if block is not None:
            self._measure(block)

    def finish(self) -> None:
        """Measure the blocks that nobody has read."""
        block = None
        while self._unmeasured:
            # One block is measured while the next is cleaned.
            block, _ = together(
                partial(self._block, min(self._unmeasured)), partial(self._take_in, block)
            )
        self._take_in(block)

    @property
    def marked_seconds(self) -> np.ndarray:
        """The spans that are annotated as bad, shape (n, 2)."""
        gaps = np.concatenate([[0], self.spans.ravel(), [self.length]]).reshape(-1, 2)
        return gaps[gaps[:, 1] > gaps[:, 0]] / self.sfreq

    @property
    def dead_seconds(self) -> np.ndarray:
        """The other spans without a signal: flat in every channel, or missing."""
        edges, counts = np.unique(
            np.concatenate([np.empty((0, 2)), *self._dead]), return_counts=True
        )
        # An edge that comes twice is where a block has cut a span.
        return edges[counts == 1].reshape(-1, 2) / self.sfreq

    def excerpt(
        self, start: float, duration: float, *, cleaned: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return times and unfiltered samples, from about ``start``."""
        unit = self._unit
        length = min(-(-round(duration * self.sfreq) // unit) * unit, self.length)
        first = int(np.clip(start * self.sfreq, 0, self.length - length)) // unit * unit
        stop = first + length
        if cleaned and 0 <= self._held[0] <= first and stop <= self._held[0] + self._size:
            data = self._read_cleaned(first, stop)
        else:
            data = self._read(self._cleaning if cleaned else self._before, first, stop)
        return np.arange(first, stop) / self.sfreq, data[self._rows]
