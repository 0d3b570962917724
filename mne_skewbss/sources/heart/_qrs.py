"""QRS complexes in one lead or many.

Each peak of the slope is scored by a small network, in three rounds: by its shape, and then
twice more with its likeness to the beats so far and its place in their rhythm.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...recording._signals import Signals
from ...solvers._arrays import fill_gaps, robust_sd
from ...solvers._network import Network, log_odds, read_networks
from ._qrs_features import (
    BLOCK_SECONDS,
    Peaks,
    around_columns,
    find_candidates,
    likeness_features,
    rhythm_features,
    running_median,
    winners,
)

LOWEST_RATE = 50.0
MODEL_FILE = Path(__file__).with_name("_qrs_model.json")
_PIECE_SECONDS, _MARGIN_SECONDS = 240.0, 10.0  # a piece has one template, and bounds the memory
_SPIKE_SECONDS = 0.0042  # a pacing spike is over this soon after its peak; an R wave is not
_FASTEST_PACING = 0.35  # seconds; spikes that keep coming faster are a small animal's R waves
# Beats count where most blocks around them hold one with these log odds, or one that stands
# this far above the background. Filtered noise has a contrast of about 2.
_SURE, _LEAST_CONTRAST = 2.0, 3.2
_AS_CLEAR, _LEAD_LOST = 0.9, 0.01  # a lead's weight, as a share of the clearest lead's


def next_features(peaks: Peaks, scores: np.ndarray | None) -> np.ndarray:
    """Return what a round judges by, given the scores of the round before."""
    if scores is None:
        return peaks.shape
    return np.hstack(
        [peaks.shape, likeness_features(peaks, scores), rhythm_features(peaks, scores)]
    )


def without_spikes(leads: Signals) -> Signals:
    """Draw a line across each pacing spike, and each glitch as brief."""
    reach = round(_SPIKE_SECONDS * leads.sfreq)
    if leads.sfreq < 1 / (1.5 * _SPIKE_SECONDS) or leads.n_columns <= 4 * reach:
        return leads
    spikes = np.zeros(leads.data.shape, bool)
    for row, marks in zip(leads.data, spikes):
        bump = row[2 * reach : -2 * reach] - (row[reach : -3 * reach] + row[3 * reach : -reach]) / 2
        tall = np.flatnonzero(np.abs(bump) > 8 * robust_sd(bump))
        far_left, left, right, far_right = (row[tall + k * reach] for k in (0, 1, 3, 4))
        flanks = np.abs([far_left - left, left - right, right - far_right]).max(0)
        tall = tall[np.abs(bump[tall]) > 2.5 * flanks]
        gaps = np.diff(tall) / leads.sfreq
        # A burst of glitches is as fast as an animal's heart, but does not go on.
        if gaps[gaps < _FASTEST_PACING].sum() < leads.duration / 2:
            marks[(tall[:, None] + np.arange(reach, 3 * reach + 1)).ravel()] = True
    if not spikes.any():
        return leads
    data = leads.data.copy()
    fill_gaps(data, spikes)
    return leads.holding(data)


class Extremes(NamedTuple):
    """The top and the bottom of each complex in each lead, shape (2, n_leads, n_beats)."""

    columns: np.ndarray
    heights: np.ndarray  # both count away from the baseline


def extremes_of(leads: Signals, beats: np.ndarray) -> Extremes:
    """Find the top and the bottom of the complex around each beat."""
    reach = leads.columns_in(0.075)
    columns = around_columns(leads, beats, np.arange(-reach, reach + 1))
    waves = leads.filtered(2.0, 40.0, 2, mains=True).data[:, columns]
    every = np.arange(len(beats))
    found = columns[every, np.array([waves.argmax(2), waves.argmin(2)])]
    return Extremes(found, np.array([waves.max(2), -waves.min(2)]))


def r_waves(extremes: Extremes, weights: np.ndarray) -> np.ndarray:
    """Return each beat's extreme in the clearest lead, on the side to which most point.

    One lead and one side serve a whole recording, so that averages over the beats stay sharp.
    """
    if not weights.size:
        return np.empty(0, int)
    every = np.arange(weights.shape[1])
    quality = weights.mean(1)
    sizes = np.median(extremes.heights.max(0), 1)
    best = np.argmax(np.where(quality >= _AS_CLEAR * quality.max(), sizes, -np.inf))
    lead = np.where(weights[best] > _LEAD_LOST * weights.max(0), best, weights.argmax(0))
    side = (np.median(extremes.heights[0] - extremes.heights[1], 1) < 0).astype(int)[lead]
    # A ventricular beat may point the other way.
    side ^= extremes.heights[1 - side, lead, every] > 2 * extremes.heights[side, lead, every]
    return np.unique(extremes.columns[side, lead, every])


def cut(leads: Signals, start: int, stop: int) -> Signals:
    """Return some columns, numbered as they were: ``to_samples`` gives the old column."""
    inner = leads.bounds[(leads.bounds > start) & (leads.bounds < stop)]
    bounds = np.r_[start, inner, stop]
    return Signals(leads.data[:, start:stop], leads.sfreq, bounds - start, 1.0 * bounds[:-1])


def _pieces(leads: Signals) -> Iterator[tuple[Signals, int]]:
    """Yield overlapping pieces, each with the column at which the next takes over."""
    count = int(np.ceil(leads.duration / _PIECE_SECONDS))
    margin = leads.columns_in(_MARGIN_SECONDS)
    edges = np.linspace(0, leads.n_columns, count + 1).astype(int)
    for start, stop in zip(edges, edges[1:]):
        yield cut(leads, max(start - margin, 0), min(stop + margin, leads.n_columns)), stop


def _beats_of(piece: Signals, networks: Sequence[Network]) -> tuple[np.ndarray, np.ndarray]:
    """Return the column near each beat, and each lead's weight there."""
    peaks = find_candidates(piece)
    if peaks is None:
        return np.empty(0, int), np.empty((len(piece.data), 0))
    scores = by_shape = log_odds(networks[0], next_features(peaks, None))
    for network in networks[1:]:
        scores = log_odds(network, next_features(peaks, scores))
    beats = winners(peaks, scores)
    blocks = peaks.columns[beats] // peaks.qrs.columns_in(BLOCK_SECONDS)
    best = np.zeros(-(-peaks.qrs.n_columns // peaks.qrs.columns_in(BLOCK_SECONDS)))
    # In plain noise, the later rounds can confirm a shape and a rhythm of their own making.
    np.maximum.at(best, blocks, by_shape[beats])
    sure = running_median(best, 21)[blocks] > _SURE
    beats = beats[sure | (peaks.contrast[beats] > _LEAST_CONTRAST)]
    return peaks.qrs.to_samples(peaks.columns[beats]), peaks.weights[:, beats]


def detect_beats(leads: Signals, networks: Sequence[Network] | None = None) -> np.ndarray:
    """Return the column of each beat; none where no QRS complexes stand out."""
    found = []
    start = 0
    for piece, stop in _pieces(leads):
        piece, first = without_spikes(piece), int(piece.origins[0])
        beats, weights = _beats_of(piece, networks or [*read_networks(MODEL_FILE).values()])
        own = (beats >= start) & (beats < stop)
        if own.any():
            columns, heights = extremes_of(piece, beats[own] - first)
            found.append((columns + first, heights, weights[:, own]))
        # The next piece may place a beat at the border a little earlier or later.
        start = max(
            stop - leads.columns_in(0.1), beats[own].max(initial=0) + leads.columns_in(0.15)
        )
    if not found:
        return np.empty(0, int)
    columns, heights, weights = (np.concatenate(part, -1) for part in zip(*found))
    return r_waves(Extremes(columns, heights), weights)
