"""Blinks in a stream: the source that ``clean`` finds, behind a gate that sees only the past."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import signal

from ...recording._prepared import PreparedRecording
from ...solvers._arrays import robust_sd, thinned
from .._filters import filters_for
from .._live import LiveRemoval, Recent
from ._events import eye_channel
from ._search import blink_search_steps

# The source is watched as its mean over this time, which the mains do not pass.
_WATCH_SECONDS = 0.02
# Time constants of the baseline: while the eyes are open, and during a blink.
_BASELINE_SECONDS, _BASELINE_IN_BLINK = 0.3, 4.0
# The baseline is that of this long ago, before the lids began to move.
_BASELINE_AGE = 0.14
# The baseline follows a fall as one of at most this many backgrounds, or the return from a swing
# below it would look like a blink.
_DEEPEST_SWING = 1.5
# The gate opens at this many times the background, and stays open while the source is above the
# second, and for some time after: an amplifier's high-pass makes a blink swing back.
_OPENS, _STAYS_OPEN, _HOLD_SECONDS = 3.6, 1.5, 0.35
_LONGEST_BLINK = 1.0  # seconds; what lasts longer is a new level
_FADE_IN, _FADE_OUT = 0.005, 0.2  # seconds
# The map of a deflection is its difference from this long ago. What the blink's topography leaves
# of it may be this share of the blink, beside this many times the usual difference.
_MAP_SECONDS, _MOST_MISFIT, _USUAL_MISFITS = 0.2, 1.2, 2.5
# The source is low-passed with this many seconds on each side, as far as the delay allows.
_SMOOTHING_HZ, _SMOOTHING_SECONDS = 28.0, 0.04
_LEARNING_RATE = 0.6
_SAME_SOURCE = 0.9  # the cosine of two topographies
_FULL_EVIDENCE = 10  # blinks; a fit on fewer counts for less
_LEAST_RECENT = 0.3  # of the source's height
_JUMP = 3.0  # times the typical blink
_COUNTED_HEIGHT = 4.5  # times the background


class _Eye(NamedTuple):
    """The source in the stream's channels. Its topography has the length 1 after ``gains``."""

    filter: np.ndarray
    topography: np.ndarray
    gains: np.ndarray
    background: float
    usual_misfit: float
    n_blinks: int
    height: float  # of the typical blink, in units of the background


class LiveBlinks(LiveRemoval):
    """Subtracts the source's rise above its baseline, while that has a blink's map."""

    def __init__(self, sfreq: float, lag: int, n_channels: int) -> None:
        super().__init__(sfreq, lag, n_channels)
        self._eye: _Eye | None = None
        self._watch = self.samples_in(_WATCH_SECONDS)
        half = min(lag, self.samples_in(_SMOOTHING_SECONDS))
        cutoff = min(_SMOOTHING_HZ, 0.4 * sfreq)
        self._kernel = signal.firwin(2 * half + 1, cutoff, fs=sfreq)
        self._baseline = 0.0
        self._gate = 0.0
        self._opened_at = self._held_until = self._blocked_until = -1
        self._is_counted = False

    @property
    def is_cleaning(self) -> bool:
        return self._eye is not None

    def learn(self, recording: PreparedRecording, rows: np.ndarray) -> Iterator[None]:
        blinkers = []
        for so_far in blink_search_steps(recording):
            blinkers = [one for one in so_far if one.rating.holds]
            yield
        if not blinkers:
            return
        (spatial_filter,) = filters_for(recording, [blinkers[0].source])
        yield
        own = recording.on_channels(blinkers[0].source.topography)
        found = eye_channel(
            recording, spatial_filter @ recording.filters, own, blinkers[0].deflections.clear
        )
        size = np.linalg.norm(found.topography * found.gains)
        direction = found.topography * found.gains / size
        whitened = recording.whitened
        span = whitened.columns_in(_MAP_SECONDS)
        maps = recording.topographies @ thinned(
            whitened.data[:, span:] - whitened.data[:, :-span], 512
        )
        misfits = np.linalg.norm(maps - np.outer(direction, direction @ maps), axis=0)
        new = _Eye(
            self.on_all_channels(found.filter * size, rows),
            self.on_all_channels(found.topography / size, rows),
            self.on_all_channels(found.gains, rows),
            float(robust_sd(recording.filtered(found.filter * size).filtered(None, 10.0).data[0])),
            float(np.median(misfits)),
            len(blinkers[0].deflections.clear),
            blinkers[0].deflections.height,
        )
        self._eye = self._blended(new)
        self._blocked_until = -1  # the new filter has another baseline

    def _blended(self, new: _Eye) -> _Eye:
        """Move toward a new fit, or take it whole where the channels or the source have changed."""
        old = self._eye
        if old is None or not np.array_equal(old.gains > 0, new.gains > 0):
            return new
        size = np.linalg.norm(old.topography * new.gains)
        if (old.topography * new.gains / size) @ (new.topography * new.gains) < _SAME_SOURCE:
            return new if new.n_blinks >= min(old.n_blinks, _FULL_EVIDENCE) else old
        rate = _LEARNING_RATE * min(new.n_blinks / _FULL_EVIDENCE, 1)
        rate = max(rate, 1 - old.n_blinks / new.n_blinks)
        topography = (1 - rate) * old.topography / size + rate * new.topography
        spatial_filter = (1 - rate) * old.filter * size + rate * new.filter
        return new._replace(
            filter=spatial_filter / (spatial_filter @ topography),
            topography=topography,
            background=(1 - rate) * old.background * size + rate * new.background,
            n_blinks=max(old.n_blinks, new.n_blinks),
        )

    def _has_the_map(
        self, eye: _Eye, channels: np.ndarray, now: int, since: int, height: float
    ) -> bool:
        """Tell whether the change since before the deflection has the blink's topography."""
        then = now - since - self.samples_in(_MAP_SECONDS)
        width = self._watch
        change = channels[:, now - width : now].mean(1) - channels[:, then - width : then].mean(1)
        change *= eye.gains
        direction = eye.topography * eye.gains
        size = change @ direction
        misfit = np.linalg.norm(change - size * direction)
        allowed = _USUAL_MISFITS * eye.usual_misfit
        # After a step in one electrode nothing changes any more, but the source stays high.
        is_recent = abs(size) + allowed >= _LEAST_RECENT * height * eye.background
        return bool(is_recent and misfit <= _MOST_MISFIT * abs(size) + allowed)

    def _decide(self, eye: _Eye, recent: Recent, sample: int, height: float) -> None:
        """Open, hold or shut the gate at one sample; ``height`` is in units of the background."""
        is_open = sample <= self._held_until
        since = sample - self._opened_at if is_open else 0
        if sample <= self._blocked_until or not (is_open or height >= _OPENS):
            return
        if not is_open or since % self._watch == 0:
            now = recent.channels.shape[1] - (recent.n_seen - sample) + 1
            too_long = since > _LONGEST_BLINK * self.sfreq
            if too_long:
                self._baseline += height * eye.background
            if too_long or not self._has_the_map(eye, recent.channels, now, since, height):
                self._held_until = sample - 1
                self._blocked_until = sample + self._watch
                return
        if not is_open:
            self._opened_at = sample
            self._is_counted = False
        if height > _COUNTED_HEIGHT and not self._is_counted:
            self.n_events += 1
            self._is_counted = True
        self._held_until = sample + self.samples_in(_HOLD_SECONDS) + self.lag

    def artifact(self, recent: Recent) -> np.ndarray | None:
        eye, n_new = self._eye, recent.n_new
        if eye is None:
            return None
        half = len(self._kernel) // 2
        age = max(self.samples_in(_BASELINE_AGE), self.lag)
        source = eye.filter @ recent.channels[:, -(n_new + age + max(half, self._watch)) :]
        watched = np.convolve(source, np.full(self._watch, 1 / self._watch), "valid")
        if self._blocked_until == -1:
            self._baseline = watched[-n_new - age]
            self._blocked_until = 0
        # No lid jumps this far in one sample. A failing electrode does, and the gate would
        # copy it into the others.
        jumps = np.abs(np.diff(source[-n_new - 1 :])) > _JUMP * eye.height * eye.background
        levels = zip(watched[-n_new:].tolist(), watched[-n_new - age : -age].tolist(), jumps)
        gates, baselines = [], []
        rise, fall = 1 / (_FADE_IN * self.sfreq), 1 / (_FADE_OUT * self.sfreq)
        for sample, (level, earlier, jump) in enumerate(levels, recent.n_seen - n_new):
            if jump:
                self._gate = 0.0
                self._held_until = sample - 1
                self._blocked_until = sample + self.lag + self.samples_in(_MAP_SECONDS)
            height = (level - self._baseline) / eye.background
            if height >= _STAYS_OPEN:
                self._decide(eye, recent, sample, height)
            is_open = sample <= self._held_until
            self._gate = min(self._gate + rise, 1.0) if is_open else max(self._gate - fall, 0.0)
            seconds = _BASELINE_IN_BLINK if is_open else _BASELINE_SECONDS
            gap = max(earlier - self._baseline, -_DEEPEST_SWING * eye.background)
            self._baseline += gap / (seconds * self.sfreq)
            gates.append(self._gate)
            baselines.append(self._baseline)
        if not any(gates):
            return None
        stop = len(source) - self.lag + half
        smooth = np.convolve(source[stop - n_new - 2 * half : stop], self._kernel, "valid")
        return np.outer(eye.topography, np.multiply(gates, smooth - baselines))
