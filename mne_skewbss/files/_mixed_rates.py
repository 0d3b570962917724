"""EDF, BDF and GDF channels of several rates, read in pieces that equal the whole.

MNE resamples whatever piece is asked for, which leaves a spike at each end. Here a slow
channel is resampled in fixed blocks, each with a margin that is thrown away.
"""

import math

import mne
import numpy as np

from .._mne_private import ComputedRaw, edf_layout, read_edf_records, reopen_like

# A recording of up to one block is resampled whole, exactly as MNE does when it preloads.
_BLOCK_SAMPLES = 2**18
# In a channel's own samples: the ringing from a block's end has died away by then.
_MARGIN_SAMPLES = 128


class _Reader:
    """Gives all channels at the highest rate. It is a class so that a Raw can be pickled."""

    def __init__(self, raw: mne.io.BaseRaw) -> None:
        self.raw = raw
        _, self.counts, self.n_records = edf_layout(raw)
        self.is_stim = np.array(raw.get_channel_types()) == "stim"
        self.fastest = int(self.counts[~self.is_stim | self.is_stim.all()].max())
        self._latest: dict[int, tuple[int, np.ndarray]] = {}

    def _held(self, picks: np.ndarray, first: int, last: int) -> np.ndarray:
        """Keep trigger codes as they are: repeat slow ones, and take the largest of fast ones."""
        data = read_edf_records(self.raw, picks, first, last)
        starts = np.arange((last - first) * self.fastest) * self.counts[picks[0]] // self.fastest
        return np.maximum.reduceat(data, starts, axis=1)

    def _block(self, picks: np.ndarray, first: int, last: int, margin: int) -> np.ndarray:
        from scipy import signal

        total = self.n_records
        count = self.counts[picks[0]]
        if last - first == total:
            data = read_edf_records(self.raw, picks, 0, total)
            return signal.resample(data, total * self.fastest, axis=1)
        # Past an end of the file, go round to the other, as resampling the whole would.
        records = np.arange(first - margin, last + margin) % total
        stretches = np.split(records, np.flatnonzero(np.diff(records) != 1) + 1)
        data = np.hstack([read_edf_records(self.raw, picks, s[0], s[-1] + 1) for s in stretches])
        level = data.mean(1, keepdims=True)
        taper = signal.windows.tukey(len(records) * count, margin / len(records))
        fine = signal.resample((data - level) * taper, len(records) * self.fastest, axis=1)
        return fine[:, margin * self.fastest : -margin * self.fastest] + level

    def _resampled(self, picks: np.ndarray, first: int, last: int) -> np.ndarray:
        margin = math.ceil(_MARGIN_SAMPLES / self.counts[picks[0]])
        size = max(4 * margin, _BLOCK_SAMPLES // self.fastest)
        parts = []
        for start in range(first - first % size, last, size):
            latest = self._latest.get(picks[0])
            if latest is None or latest[0] != start:
                block = self._block(picks, start, min(start + size, self.n_records), margin)
                latest = self._latest[picks[0]] = start, block
            begin, end = (max(0, record - start) * self.fastest for record in (first, last))
            parts.append(latest[1][:, begin:end])
        return np.hstack(parts)

    def __call__(self, start: int, stop: int) -> np.ndarray:
        first = start // self.fastest
        last = -(-stop // self.fastest)
        data = np.empty((len(self.counts), (last - first) * self.fastest))
        for count, is_stim in set(zip(self.counts, self.is_stim)):
            picks = np.flatnonzero((self.counts == count) & (self.is_stim == is_stim))
            if count == self.fastest:
                data[picks] = read_edf_records(self.raw, picks, first, last)
            else:
                data[picks] = (self._held if is_stim else self._resampled)(picks, first, last)
        return data[:, start - first * self.fastest : stop - first * self.fastest]


def at_one_rate(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Return a Raw that is still on disk, with its slow channels brought up to its rate."""
    if len(set(edf_layout(raw)[1])) == 1:
        return raw
    reader = _Reader(raw)
    whole = ComputedRaw(raw, reader, reader.n_records * reader.fastest)
    reopen_like(whole, raw)
    return whole
