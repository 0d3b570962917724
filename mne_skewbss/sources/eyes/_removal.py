"""The blinks of a source, without the EEG between them or above their band."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from scipy import ndimage

from ...recording._filtered import FILTERED_BAND, FILTERED_RATE
from ...recording._signals import Signals
from ...solvers._arrays import median, thinned
from .._components import Components
from .._event_maps import SHORTEST_BACKGROUND
from .._gating import gated
from .._removal import ChannelChange, Removal, Stretch
from ._deflections import FAINT, find_deflections, half_window
from ._events import BlinkTrace, EyeChannel, blinks_in, eog_marks, eye_channel
from ._search import known_blinks
from ._spatial import averages_and_noise, narrow_band_correction, over_chance, trust_in

_HIGHEST_HZ, _ORDER = 14.3, 14
# Theta and alpha start here. Their power is smoothed over this share of a cycle, and up to this
# many times its median it is the brain's.
_RHYTHM_HZ, _RHYTHM_ORDER, _POWER_CYCLES, _USUAL_POWER = (3.5, 7.0), 3, 0.3, 1.5
# A blink of this many times the background has a gate of this reach, in seconds. A smaller one
# sinks into the background sooner, down to this share of the reach.
_FULL_HEIGHT, _BEFORE, _AFTER, _SHORTEST_REACH = 15.0, 0.4, 0.55, 0.6
# Where the levels on both sides of a blink differ by this many times the background, the eyes
# have shut, opened or looked down. The gate then reaches on until this share of it is undone.
_LEVEL_CHANGE, _UNDONE = 3.0, 0.6
# In seconds from the peak: where those levels are read, and how long the eyes may stay so.
_LEVEL_SPAN, _LONGEST_CLOSURE = (0.25, 0.55), 6.0
_MOST_BLINKS = 200
_LEAST_LIKENESS = 0.8  # of a blink's map and the topography, as a share of the median


def _closure(slow: np.ndarray, peak: int, sfreq: float, background: float) -> tuple[int, int]:
    """Return for how many samples before and after a peak the eyes are away from their rest."""
    near, far = (round(seconds * sfreq) for seconds in _LEVEL_SPAN)
    longest = round(_LONGEST_CLOSURE * sfreq)
    sides = slow[peak::-1][:longest], slow[peak : peak + longest]
    if min(map(len, sides)) <= near:
        return 0, 0
    levels = np.array([side[near:far].mean() for side in sides])
    if abs(levels[1] - levels[0]) < _LEVEL_CHANGE * background:
        return 0, 0
    rest = median(thinned(np.concatenate(sides), 256))
    # In a short epoch no level is the usual one, and then the eyes are shut at the higher.
    is_short = len(slow) < longest
    away = int(np.argmax(levels if is_short else np.abs(levels - rest)))
    progress = (sides[away][near:] - levels[away]) / (levels[1 - away] - levels[away])
    back = np.flatnonzero(progress > _UNDONE)
    reaches_the_edge = len(sides[away]) < longest
    length = near + back[0] if len(back) else len(sides[away]) * reaches_the_edge
    return (0, int(length)) if away else (int(length), 0)


def _rhythms(trace: Signals) -> np.ndarray:
    """Return the theta and alpha of a trace, except where a blink rises above their usual power."""
    below = [trace.filtered(None, edge, _RHYTHM_ORDER).data[0] for edge in _RHYTHM_HZ]
    below.append(trace.filtered(None, _HIGHEST_HZ, _ORDER).data[0])
    rhythms = np.zeros(trace.n_columns)
    for lowest, band in zip(_RHYTHM_HZ, np.diff(below, axis=0)):
        power = ndimage.gaussian_filter1d(band**2, _POWER_CYCLES * trace.sfreq / lowest, truncate=3)
        usual = _USUAL_POWER * np.median(thinned(power, 2048))
        rhythms += band * (usual / np.maximum(power, usual + 1e-300)) ** 2
    return rhythms


def _slope_topography(components: Components, eye: EyeChannel) -> np.ndarray:
    """Return the map of a blink's slope: a closing lid differs from an opening one."""
    recording = components.recording
    trace = recording.filtered(eye.filter)
    half = half_window(trace)
    clear = find_deflections(trace, known_blinks(recording)).clear
    events = thinned(trace.away_from_edges(clear, half, half), _MOST_BLINKS)
    if not len(events):
        return np.zeros(len(eye.topography))
    to_channels = recording.pca.topographies
    maps = (to_channels * eye.gains[:, None]) @ recording.pca.signals.data[:, events]
    likeness = (eye.topography * eye.gains) @ maps / np.linalg.norm(maps, axis=0)
    usual = np.median(likeness)
    events = events[likeness >= min(_LEAST_LIKENESS * usual, usual)]
    wave = trace.filtered(None, _HIGHEST_HZ, _ORDER).locked_mean(events, half, half)[0]
    waves = np.array([wave, np.gradient(wave) * trace.sfreq])
    windows = recording.pca.signals.windows(events, half, half)
    averages = to_channels @ averages_and_noise(windows, np.full(len(events), 1 / len(events)))
    fitted = averages @ np.linalg.pinv(waves - waves.mean(1, keepdims=True))
    fitted += narrow_band_correction(averages, waves, trace.sfreq, eye.topography * eye.gains)
    slopes = fitted[..., 1] * recording.good
    beyond_chance = 1 - 1 / max(over_chance(slopes * eye.gains), 1)
    return trust_in(len(events)) * beyond_chance * slopes[0]


@dataclass(frozen=True, kw_only=True)
class EyeRemoval(Removal):
    """A removal of one source, which decides on each event by its map."""

    # Format 2 kept a threshold of this many times the background.
    format_2_threshold: ClassVar[float]

    gains: np.ndarray  # put the good channels on one scale, and are 0 for the others
    background: float  # of the source at the fit; a short epoch cannot show its own
    height: float = 0.0  # of the typical event at the fit; 0 if unknown

    @classmethod
    def of(cls, component: int, eye: EyeChannel, topographies: np.ndarray) -> Self:
        return cls(
            components=[component],
            filters=eye.filter[None],
            topographies=topographies,
            gains=eye.gains,
            background=eye.background,
            height=eye.height,
        )

    @property
    def eye(self) -> EyeChannel:
        levels = (self.background, self.height)
        return EyeChannel(self.filters[0], self.topographies[:, 0], self.gains, *levels)

    @classmethod
    def from_format_2(cls, model: dict[str, Any], scale: np.ndarray, **more: Any) -> Self:
        background = model["least"] / cls.format_2_threshold
        return super().from_format_2(model, scale, gains=1 / scale, background=background)

    def carried(self, change: ChannelChange) -> Self:
        return replace(super().carried(change), gains=change.carried_gains(self.gains))


@dataclass(frozen=True, kw_only=True)
class BlinkRemoval(EyeRemoval):
    """Takes a source's slow wave and its slope, while a blink lasts."""

    label = "blink"
    format_2_threshold = 3.6

    @classmethod
    def fit(cls, components: Components, chosen: list[int]) -> list[Removal]:
        """Return a removal for each of these components."""
        removals: list[Removal] = []
        known = known_blinks(components.recording)
        for index in chosen:
            own = components.topographies[:, index]
            eye = eye_channel(components.recording, components.filters[index], own, known)
            topographies = np.column_stack([eye.topography, _slope_topography(components, eye)])
            # What is left of one blinker's average may be another's blink.
            others = [other for other in chosen if other != index]
            topographies -= components.topographies[:, others] @ (
                components.filters[others] @ topographies
            )
            removals.append(cls.of(index, eye, topographies))
        return removals

    def waveforms(self, rows: Signals, stretch: Stretch) -> np.ndarray:
        trace = rows.reduced(FILTERED_RATE)
        source = BlinkTrace.of(trace, self.eye)
        marks = stretch.marks[self.label]
        if stretch.eog is not None and trace.duration >= SHORTEST_BACKGROUND:
            eog = stretch.eog.holding(np.nan_to_num(stretch.eog.data)).reduced(FILTERED_RATE)
            leads = [eog.rows(row).filtered(*FILTERED_BAND) for row in range(len(eog.data))]
            marks = np.concatenate([marks, eog_marks(source.band, leads)])
        blinks = blinks_in(source, stretch.channels, self.eye, marks).accepted
        if not len(blinks.samples):
            return np.zeros((2, rows.n_columns))
        slow = rows.filtered(None, _HIGHEST_HZ, _ORDER).data[0]
        sfreq = rows.sfreq
        if trace.duration >= SHORTEST_BACKGROUND:
            columns = trace.exact_samples(np.arange(trace.n_columns))
            slow -= np.interp(np.arange(len(slow)), columns, _rhythms(trace))
        gates = []
        reaches = sfreq * np.clip(np.sqrt(blinks.sizes / _FULL_HEIGHT), _SHORTEST_REACH, 1)
        for peak, reach in zip(blinks.samples.tolist(), reaches.tolist()):
            before, after = _closure(slow, peak, sfreq, source.background)
            start = peak - before
            stop = peak + after
            gates.append((start - round(_BEFORE * reach), stop + round(_AFTER * reach)))
        wave = gated(slow, np.array(gates), sfreq, FAINT * source.background)
        return np.array([wave, np.gradient(wave) * sfreq])
