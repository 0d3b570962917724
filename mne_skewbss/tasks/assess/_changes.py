"""What a cleaning did to the signal between the artefacts."""

import numpy as np
from scipy import signal

from ...recording._prepared import PreparedRecording
from ...recording._reading import as_slice
from ...recording._signals import Signals
from ...solvers._arrays import nearest_distance, robust_sd, thinned
from ...sources._events import Events
from ...sources._kinds import ARTIFACTS
from ._comparison import Block

# In stretches too short to hold a blink, artefact and signal cannot be told apart.
_SHORTEST_STRETCH, _LEAST_SECONDS = 0.65, 2.0
# A large wave is slower than this, and this many times the usual amplitude of the whole head.
_SLOW_HZ, _LARGE, _WAVE_INTERVAL = 8.0, 2.5, 1.0
# It comes from the brain only if this many channels carry a third of its largest weight.
_FEWEST_CHANNELS, _NOTABLE = 3, 1 / 3
# For this long around a blink, the high-pass filter leaves a rebound that rightly goes with it.
_REBOUND_SECONDS = 1.0
_SLOW_RATE = 30.0  # enough for those waves
_SPREAD_SAMPLES = 512


class SignalChanges:
    """Adds up, block by block, the amplitude that was removed, and what became of large waves."""

    def __init__(self, recording: PreparedRecording, events: dict[str, Events]) -> None:
        self._scale = recording.scale[:, None].astype(np.float32)
        self._good = as_slice(np.flatnonzero(recording.good))
        self._events = events
        n_channels = len(self._scale)
        # The energy of each channel before, and of what was removed from it, in units of its scale.
        self.energies = np.zeros((2, n_channels))
        self._between = np.zeros(2)
        self._seconds_between = 0.0
        self._spreads: list[np.ndarray] = []
        self._levels: list[np.ndarray] = []
        self._waves: list[np.ndarray] = []
        types = np.array(recording.info.get_channel_types())
        self.level_type = str(next((one for one in ("eeg", "mag") if one in types), types[0]))
        self._level_rows = as_slice(np.flatnonzero(types == self.level_type))

    def add(self, block: Block) -> None:
        # On one scale, single precision neither underflows nor loses the small channels.
        old, removed = (x.holding(x.data / self._scale) for x in (block.before, block.removed))
        self.energies += [np.vecdot(x.data, x.data) for x in (old, removed)]
        self._spreads.append(robust_sd(thinned(block.after.data, _SPREAD_SAMPLES)))
        self._add_levels(old, removed, block.seconds)
        clock = old.exact_samples(np.arange(old.n_columns))
        free, apart = np.ones((2, old.n_columns), bool)
        for label, events in self._events.items():
            artifact = ARTIFACTS[label]
            if not artifact.reach:
                continue
            seconds_away = nearest_distance(clock, events.samples) / (old.sfreq * old.step)
            apart &= seconds_away > (artifact.reach if artifact.repeats else _REBOUND_SECONDS)
            if not artifact.repeats:
                free &= seconds_away > artifact.reach
        old, removed = (x.rows(self._good) for x in (old, removed))
        if removed.data.any():
            self._add_waves(old, removed, apart, block.seconds)
        self._add_between(old, removed, free)

    def _add_levels(self, old: Signals, removed: Signals, seconds: np.ndarray) -> None:
        second, first = np.unique(seconds.astype(int), return_index=True)
        rows = [x.data[self._level_rows] for x in (old, removed)]
        counts = np.diff(first, append=len(seconds)) * len(rows[0])
        powers = [np.add.reduceat(np.einsum("ct,ct->t", x, x), first) for x in rows]
        levels = np.sqrt(powers / counts) * self._scale[self._level_rows][0]
        self._levels.append(np.column_stack([second + 0.5, *levels]))

    def _add_waves(
        self, old: Signals, removed: Signals, free: np.ndarray, seconds: np.ndarray
    ) -> None:
        slow, taken = (x.reduced(_SLOW_RATE).filtered(None, _SLOW_HZ) for x in (old, removed))
        if not slow.n_columns:
            return
        size = np.sqrt(np.einsum("ct,ct->t", slow.data, slow.data))
        interval = slow.columns_in(_WAVE_INTERVAL)
        peaks = signal.find_peaks(size, _LARGE * np.median(size), distance=interval)[0]
        margin = slow.columns_in(_SHORTEST_STRETCH / 2)
        peaks = slow.away_from_edges(peaks, margin, margin)
        segments = slow.segment_of(peaks)
        # Segments that are too short to average are missing at the lower rate.
        average = round(slow.step / old.step)
        starts = old.bounds[:-1][np.diff(old.bounds) >= average]
        columns = starts[segments] + (peaks - slow.bounds[segments]) * average + average // 2
        maps = np.abs(slow.data[:, peaks])
        n_notable = np.sum(maps > _NOTABLE * maps.max(0, initial=0), 0)
        counts = free[columns] & (n_notable >= min(_FEWEST_CHANNELS, len(maps)))
        peaks = peaks[counts]
        lost = np.linalg.norm(taken.data[:, peaks], axis=0) / size[peaks]
        self._waves.append(np.column_stack([seconds[columns[counts]], size[peaks], lost]))

    def _without_repeats(self, rows: np.ndarray, axis: Signals, free: np.ndarray) -> float:
        """Return the energy at the free columns, less that of the waves that repeat."""
        energy = float(np.einsum("ct,ct->t", rows, rows) @ free)
        for label, events in self._events.items():
            artifact = ARTIFACTS[label]
            columns = axis.to_columns(events.samples)
            if not artifact.repeats or len(columns) < 2:
                continue
            # Windows must not overlap; most of a wave follows its event.
            interval = int(np.median(np.diff(events.samples)) / axis.step)
            width = min(3 * axis.columns_in(artifact.reach) // 2, interval)
            wanted = columns[:, None] + np.arange(width) - width // 3
            segment = axis.segment_of(columns)[:, None]
            held = wanted.clip(axis.bounds[segment], axis.bounds[segment + 1] - 1)
            counted = ((held == wanted) & free[held]).astype(np.float32)
            sums = np.einsum("cet,et->ct", np.take(rows, held, axis=1), counted).astype(float)
            energy -= np.sum(sums**2 / np.maximum(counted.sum(0), 1))
        return max(energy, 0)

    def _add_between(self, old: Signals, removed: Signals, free: np.ndarray) -> None:
        if removed.longest_segment < _SHORTEST_STRETCH * removed.sfreq:
            return
        edges = [ARTIFACTS[label].above_hz for label in self._events]
        below = min(filter(None, edges), default=None)
        if below:
            old, removed = (x.filtered(None, below) for x in (old, removed))
        self._between += [self._without_repeats(x.data, old, free) for x in (old, removed)]
        self._seconds_between += free.sum() / old.sfreq

    @property
    def share_changed(self) -> float:
        """The amplitude that was removed between the artefacts, over that of the signal."""
        if not self.energies[1].any():
            return 0.0
        if self._seconds_between < _LEAST_SECONDS or not self._between[0]:
            return np.nan
        return float(np.sqrt(self._between[1] / self._between[0]))

    @property
    def shares_removed(self) -> np.ndarray:
        """The amplitude that each channel lost, artefacts included, over that which it had."""
        return np.sqrt(self.energies[1] / (self.energies[0] + 1e-300))

    @property
    def spread_after(self) -> np.ndarray:
        """Each channel's robust standard deviation after the cleaning."""
        return np.median(self._spreads, 0)

    @property
    def levels(self) -> np.ndarray:
        """For each second: its time, its amplitude, and that of what was removed."""
        levels = np.concatenate(self._levels)
        return levels[np.argsort(levels[:, 0])]

    @property
    def large_waves(self) -> np.ndarray:
        """For each large wave that is no artefact: its time, its size and the share it lost."""
        return np.concatenate([np.empty((0, 3)), *self._waves])
