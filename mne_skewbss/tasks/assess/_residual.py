"""How much of an artefact is left: over the whole recording, and in each stretch of it."""

from typing import NamedTuple

import numpy as np

from ...recording._prepared import PreparedRecording
from ...solvers._arrays import thinned
from ...sources._events import Events
from ...sources._kinds import Artifact
from ._comparison import Block

# A recording is cut into at most this many stretches, of at least this many seconds.
_MOST_STRETCHES, _SHORTEST_STRETCH = 12, 20.0
_FEWEST_EVENTS = 2  # to tell an average from its noise
_FEWEST_IN_A_STRETCH = 4
# The channels that count for an artefact with a peak have this share of the largest.
_NEARLY_LARGEST, _STANDARD_ERRORS = 0.8, 2.0
# In a smaller block, single precision and the time are no concern.
_MOST_EVENTS_A_BLOCK = 400
# A repeating wave loses a parabola, and with it the slow pulse wave and most of the noise.
_DEGREE_IF_REPEATING = 2


class Average(NamedTuple):
    """An event-locked average of each channel, in units of its type's usual amplitude."""

    wave: np.ndarray  # shape (n_channels, n_lags)
    noise: np.ndarray  # the energy that chance adds to each channel's wave

    @property
    def energy(self) -> np.ndarray:
        """Each channel's energy without that of chance: unbiased, and so at times negative."""
        return np.sum(self.wave**2, 1) - self.noise

    @property
    def sure_sizes(self) -> np.ndarray:
        """The least size of each channel's wave; a few pops make one large, but not surely so."""
        return np.sqrt(np.sum(self.wave**2, 1)) - _STANDARD_ERRORS * np.sqrt(self.noise.clip(0))


class LockedSums:
    """Adds up the windows around some events, before and after, for each stretch of time."""

    def __init__(
        self,
        recording: PreparedRecording,
        samples: np.ndarray,
        signs: np.ndarray,
        span: tuple[float, float],
        edges: np.ndarray,
        degree: int = 0,
    ) -> None:
        self.samples = samples
        self.edges = edges
        self._signs = signs
        self._span = span
        self._degree = degree
        self._gains = recording.gains
        self.times = np.zeros(0)
        self.counts = np.zeros(len(edges) - 1, int)
        self._sums = np.zeros(0)
        self._energies = np.zeros((2, len(edges) - 1, len(self._gains)))

    def add(self, block: Block) -> None:
        axis = block.before
        before, after = (axis.columns_in(seconds) for seconds in self._span)
        if not len(self.times):
            self.times = np.arange(-before, after + 1) / axis.sfreq
            self._sums = np.zeros((*self._energies.shape, len(self.times)))
        columns = axis.away_from_edges(axis.to_columns(self.samples), before, after)
        columns = thinned(columns, _MOST_EVENTS_A_BLOCK)
        event = np.searchsorted(self.samples, axis.exact_samples(columns) - axis.step)
        signs = self._signs[event.clip(0, len(self.samples) - 1)].astype(np.float32)
        stretch = np.searchsorted(self.edges[1:-1], block.seconds[columns])
        present, counts = np.unique(stretch, return_counts=True)
        members = (stretch == present[:, None]).astype(np.float32)
        self.counts[present] += counts
        trends = np.linalg.qr(np.vander(self.times, self._degree + 1))[0].astype(np.float32)
        for version, signals in enumerate((block.before, block.after)):
            windows = signals.windows(columns, before, after).swapaxes(0, 1)
            windows *= self._gains[:, None].astype(np.float32)
            sums = np.tensordot(members * signs, windows, 1)
            self._sums[version, present] += sums - sums @ trends @ trends.T
            in_trends = np.tensordot(windows, trends, 1)
            energies = np.vecdot(windows, windows) - np.vecdot(in_trends, in_trends)
            self._energies[version, present] += members @ energies

    def averages(self, stretches: slice = slice(None)) -> tuple[Average, Average] | None:
        """Return the averages before and after; None without enough whole events."""
        count = self.counts[stretches].sum()
        if count < _FEWEST_EVENTS:
            return None
        waves = self._sums[:, stretches].sum(1) / count
        noise = (self._energies[:, stretches].sum(1) / count - np.sum(waves**2, 2)) / (count - 1)
        return Average(waves[0], noise[0]), Average(waves[1], noise[1])


class Residual(NamedTuple):
    """An artefact as the sensors show it, and what the cleaning has left of it."""

    events: Events
    share: float  # of its amplitude
    remains: bool  # whether that is clear of chance, and large enough to matter
    by_stretch: np.ndarray  # the share in each stretch; NaN where it has too few events
    failing: np.ndarray  # marks the stretches in which it remains
    sums: LockedSums | None = None


def stretch_edges(duration: float) -> np.ndarray:
    """Return the seconds at which the stretches start, and then the duration."""
    count = int(np.clip(duration // _SHORTEST_STRETCH, 1, _MOST_STRETCHES))
    return np.linspace(0, duration, count + 1)


def sums_for(
    recording: PreparedRecording, artifact: Artifact, events: Events, edges: np.ndarray
) -> LockedSums:
    """Return empty sums for an artefact that has a waveform."""
    degree = _DEGREE_IF_REPEATING if artifact.repeats else 0
    span = (artifact.half_window, artifact.half_window)
    return LockedSums(recording, events.samples, np.sign(events.sizes), span, edges, degree)


def _channels(artifact: Artifact, average: Average, overall: Average) -> np.ndarray:
    """Return all channels for a repeating wave, and otherwise those where it is largest.

    It must be large there ``overall`` too, or a movement at a few events would pass for it.
    """
    sizes = np.minimum(average.sure_sizes, overall.sure_sizes)
    if artifact.repeats:
        return np.arange(len(sizes))
    return np.argsort(-sizes)[: max(2, np.sum(sizes > _NEARLY_LARGEST * sizes.max()))]


def _measured(
    artifact: Artifact, pair: tuple[Average, Average], rows: np.ndarray, visible: np.ndarray
) -> tuple[float, bool]:
    before, after = pair
    if before.energy[rows].sum() <= (before.noise[rows].sum() if artifact.repeats else 0):
        return np.nan, False
    share = float(np.sqrt(max(after.energy[rows].sum(), 0) / before.energy[rows].sum()))
    remains = share > artifact.most_residual
    if artifact.repeats:
        is_real = after.energy > after.noise
        remains &= bool(np.any(is_real & (np.abs(after.wave).max(1) > visible)))
    if artifact.measured_by_peak:
        old, new = (np.ptp(average.wave[rows], axis=1).sum() for average in pair)
        share = float(new / old)
    return share, remains and share > artifact.most_residual


def locked_residual(
    artifact: Artifact, events: Events, sums: LockedSums, visible: np.ndarray
) -> Residual | None:
    """Measure the averages. A repeating wave matters in a channel above ``visible``."""
    pair = sums.averages()
    if pair is None:
        return None
    rows = _channels(artifact, pair[0], pair[0])
    share, remains = _measured(artifact, pair, rows, visible)
    by_stretch = np.full(len(sums.counts), np.nan)
    failing = np.zeros(len(sums.counts), bool)
    for index in np.flatnonzero(sums.counts >= _FEWEST_IN_A_STRETCH):
        own = sums.averages(slice(index, index + 1))
        assert own is not None
        rows = _channels(artifact, own[0], pair[0])
        by_stretch[index], failing[index] = _measured(artifact, own, rows, visible)
        # A few events leave much noise in their average, which must not pass for a residual.
        # Over all channels its size is known closely, and over a few only roughly.
        times_chance = 1 if artifact.repeats else _STANDARD_ERRORS**2 - 1
        failing[index] &= own[1].energy[rows].sum() > times_chance * own[1].noise[rows].sum()
    if np.isnan(share) and not failing.any():
        return None
    return Residual(events, share, remains, by_stretch, failing, sums)
