"""The slow deflections of one trace."""

from typing import NamedTuple

import numpy as np
from scipy import signal

from ...recording._signals import Signals
from ...solvers._arrays import ENOUGH_COLUMNS, thinned
from .._event_maps import spread_of

HALF_WINDOW = 0.3  # seconds
BLINK_SD = 0.06  # of the bump that stands for a blink, in seconds
SLOW_HZ = 10.0
# Heights in standard deviations of the background: of a peak at all, and of a clear one.
FAINT, _CLEAR = 3.0, 4.5
# Shares of the typical peak: the least of any deflection, and the range of the clear ones.
_SMALLEST, _CLEAR_RANGE = 0.2, (0.4, 3.0)
SHORTEST_INTERVAL = 0.2  # seconds; the lids flutter at up to 5 Hz
_EDGE_SECONDS = 0.05
# In a short epoch a window takes this share of the length on each side, so that many fit.
_SHARE_OF_AN_EPOCH = 0.27
# One huge peak must not decide to which side the deflections go.
_LOUDEST_VOTE = 50.0


class Deflections(NamedTuple):
    """The peaks of a trace that may be blinks."""

    peaks: np.ndarray
    clear: np.ndarray  # the peaks that stand well clear of the background
    sign: float
    height: float  # the typical clear peak, in standard deviations of the background
    background: float  # that standard deviation
    other_side: float = 0.0  # the energy of the tail to the other side, as a share of both


def half_window(signals: Signals) -> int:
    """Return the columns on each side of a blink to look at."""
    return min(signals.columns_in(HALF_WINDOW), round(_SHARE_OF_AN_EPOCH * signals.longest_segment))


def _typical_height(heights: np.ndarray) -> float:
    """Return the median, weighted by height, so that many ripples cannot outvote a few blinks."""
    heights = np.sort(heights)
    third_tallest = heights[-min(3, len(heights))]
    weights = np.cumsum(np.minimum(heights, third_tallest))
    return float(heights[np.searchsorted(weights, weights[-1] / 2)])


def _polarity(tails: np.ndarray, at_known: np.ndarray) -> float:
    """Return the side to which a standardised trace goes at the known blinks, or else most."""
    shows_them = len(at_known) and np.mean(np.abs(at_known)) > FAINT
    votes = at_known.clip(-_LOUDEST_VOTE, _LOUDEST_VOTE) if shows_them else tails
    # A blink is taller than its rebound, which may hold as much energy.
    return -1.0 if votes**2 @ votes < 0 else 1.0


def find_deflections(trace: Signals, known: np.ndarray | None = None) -> Deflections:
    """Find slow deflections to one side of a high-passed trace, whichever side that is.

    ``known`` holds the columns of blinks that are found already, which tell the side.
    """
    x = trace.filtered(None, SLOW_HZ).data[0]
    x = x - np.median(thinned(x, ENOUGH_COLUMNS))
    background = spread_of(x)
    x /= background
    tails = x[np.abs(x) > FAINT].clip(-_LOUDEST_VOTE, _LOUDEST_VOTE)
    sign = _polarity(tails, x[:0] if known is None else x[known])
    peaks = signal.find_peaks(sign * x, FAINT, distance=trace.columns_in(SHORTEST_INTERVAL))[0]
    margin = trace.columns_in(_EDGE_SECONDS)
    peaks = trace.away_from_edges(peaks, margin, margin)
    heights = sign * x[peaks]
    if not np.any(heights > _CLEAR):
        return Deflections(peaks[:0], peaks[:0], sign, 0.0, background)
    typical = _typical_height(heights[heights > _CLEAR])
    other_side = float(np.sum(tails[sign * tails < 0] ** 2) / np.sum(tails**2))
    lowest, highest = np.multiply(_CLEAR_RANGE, typical)
    clear = peaks[(heights > max(_CLEAR, lowest)) & (heights < highest)]
    return Deflections(
        peaks[heights > _SMALLEST * typical], clear, sign, typical, background, other_side
    )
