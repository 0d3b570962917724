"""A heartbeat in EEG or MEG: trains of spikes that supply the beats."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from ...recording._signals import Signals
from ...solvers._arrays import leading_direction, median, nearest_distance, robust_sd, thinned, unit
from ...solvers._whitening import whiten_in_place
from .._rating import THRESHOLD
from ._likeness import heart_criteria
from ._locking import FEWEST_BEATS, QRS_HALF

QRS_BAND = (7.0, None)
_SEARCH_SECONDS, _SEARCH_ROWS, _CANDIDATES = 60.0, 64, 6
_WIDEST_QRS = 0.075  # seconds at half height


class Train(NamedTuple):
    """The spikes of one trace."""

    beats: np.ndarray
    height: float  # the median spike, in standard deviations of the background
    bpm: float
    steadiness: float  # the share of the time covered by intervals like their neighbours
    coverage: float  # the share of the time covered by intervals that a heart could make

    @property
    def is_heartbeat(self) -> bool:
        """Regular spikes, or spikes so clear and unbroken that an arrhythmia explains them."""
        # The fewer the spikes, the more of their height a fitted filter can make up.
        regular = self.steadiness > 0.6 and self.height > 3.1 + 5 / np.sqrt(len(self.beats) + 1)
        unbroken = self.coverage > 0.75 and self.height > 6
        return len(self.beats) >= FEWEST_BEATS and 35 < self.bpm < 200 and (regular or unbroken)


def _cut(level: float) -> float:
    """Return the least height of a spike: a clear train can afford to include small ones."""
    return float(np.clip(4.0, 0.3 * level, 0.55 * level))


def spike_train(trace: Signals) -> Train:
    """Find the spikes of a trace that holds only the QRS band."""
    x = trace.data[0] / max(float(robust_sd(trace.data[0])), 1e-3 * trace.data.std(), 1e-30)
    size = min(trace.columns_in(1.5), len(x))
    blocks = x[: len(x) // size * size].reshape(-1, size)
    up = median(blocks.max(1))
    down = median(-blocks.min(1))
    x = x if up >= down else -x
    beats = signal.find_peaks(x, _cut(float(max(up, down))), distance=trace.columns_in(0.28))[0]
    gaps = trace.intervals(beats)
    if len(gaps) < 3:
        return Train(beats, 0.0, 0.0, 0.0, 0.0)
    usual = ndimage.median_filter(gaps, 7, mode="mirror")
    typical = median(gaps)
    alike = (np.abs(gaps / usual - 1) < 0.15) & (np.abs(np.log(usual / typical)) < 0.4)
    # Each edge of a segment hides about half an interval.
    seen = max(gaps.sum(), trace.duration - len(trace.origins) * typical)
    return Train(
        beats,
        height=float(median(x[beats])),
        bpm=float(60 / typical),
        steadiness=float(gaps[alike].sum() / seen),
        coverage=float(gaps[gaps < 2.5].sum() / seen),
    )


def _spikiest(rows: Signals) -> np.ndarray:
    """Rank rows by the peak of their typical block, which rare artefacts cannot raise."""
    size = min(rows.columns_in(1.5), rows.n_columns)
    blocks = rows.data[:, : rows.n_columns // size * size].reshape(len(rows.data), -1, size)
    power = thinned(blocks.mT, 200) ** 2
    crests = median(power.max(1) / (power.mean(1) + 1e-30))
    return np.argsort(crests)[::-1][:_CANDIDATES]


def _merit(train: Train) -> float:
    return train.is_heartbeat * (train.steadiness + 0.5) * train.height


def _distinct(trains: list[Train], rows: Signals) -> list[int]:
    """Return the heartbeats that do not repeat a better one, best first."""
    kept: list[int] = []
    for index in sorted(range(len(trains)), key=lambda index: -_merit(trains[index])):
        gaps = [nearest_distance(trains[index].beats, trains[other].beats) for other in kept]
        if trains[index].is_heartbeat and all(np.mean(g < 0.08 * rows.sfreq) < 0.6 for g in gaps):
            kept.append(index)
    return kept


def _is_sharp(trace: Signals, train: Train) -> bool:
    """Tell a QRS from the tip of a blink, by its width in the whole band."""
    half = trace.columns_in(0.12)
    wave = np.abs(trace.locked_mean(train.beats, half, half)[0])
    below = np.flatnonzero(np.r_[True, wave < wave[half - 1 : half + 2].max() / 2, True]) - 1
    return below[below > half].min() - below[below < half].max() - 1 < _WIDEST_QRS * trace.sfreq


def _spiky_directions(whitened: Signals) -> np.ndarray:
    """Run the kurtosis fixed point on all directions at once."""
    z = whitened.data
    w = np.eye(len(whitened.data), dtype=whitened.data.dtype)
    y, slopes = np.empty_like(z), np.empty_like(z)
    cap, mean = (np.full(z.shape[1], value, z.dtype) for value in (16, 1 / z.shape[1]))
    for _ in range(12):
        np.matmul(w, z, out=y)
        # The cube is capped, so that many equal spikes outweigh a few huge ones.
        np.minimum(np.multiply(y, y, out=slopes), cap, out=slopes)
        y *= slopes
        step = y @ z.T / z.shape[1] - 3 * (slopes @ mean)[:, None] * w
        left, _, right = np.linalg.svd(step)
        w = left @ right
    return w


def spike_trains(whitened: Signals) -> list[np.ndarray]:
    """Separate trains of sharp spikes at a heart's rate from whitened channels, plainest first."""
    leading = whitened.rows(slice(_SEARCH_ROWS))
    if not len(whitened.data) or leading.duration < 5:
        return []
    excerpt = leading.reduced(leading.sfreq, _SEARCH_SECONDS).filtered(*QRS_BAND, 2, in_place=True)
    # Turn bursts of muscle and movement down to the level of the rest.
    data, first = whiten_in_place(excerpt.data)
    power = ndimage.uniform_filter1d(np.einsum("it,it->t", data, data), excerpt.columns_in(0.5))
    data /= np.sqrt(np.maximum(power, np.median(power)) + 1e-12)
    data, second = whiten_in_place(data)
    excerpt = excerpt.holding(data)
    matrix = second @ first
    directions = _spiky_directions(excerpt)
    half = excerpt.columns_in(QRS_HALF)
    refined, trains = [], []
    for direction in directions[_spikiest(excerpt.mixed(directions))]:
        train = spike_train(excerpt.mixed(direction))
        for _ in range(3):
            average = excerpt.locked_mean(train.beats, half, half)
            direction = leading_direction(average)
            train, before = spike_train(excerpt.mixed(direction)), train
            if np.array_equal(train.beats, before.beats):
                break
        refined.append(unit(direction @ matrix))
        trains.append(train)
    kept = _distinct(trains, excerpt)
    if not kept:
        return []
    sources = leading.mixed(np.array(refined)[kept])
    band = sources.filtered(*QRS_BAND, 2)
    found = [(index, spike_train(band.rows(index))) for index in range(len(kept))]
    trains = [train for index, train in found if _is_sharp(sources.rows(index), train)]
    return [trains[index].beats for index in _distinct(trains, band)]


def blind_trains(whitened: Signals) -> list[np.ndarray]:
    """Return the trains whose time course is a heart's; ectopic beats can form a second one."""
    trains = spike_trains(whitened)
    return [beats for beats in trains if min(heart_criteria(whitened, beats))[0] > THRESHOLD]


def blind_beats(whitened: Signals) -> np.ndarray:
    """Return the beats of the plainest heartbeat in whitened channels, if there is one."""
    return next(iter(blind_trains(whitened)), np.empty(0, int))
