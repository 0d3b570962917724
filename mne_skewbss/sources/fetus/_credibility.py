"""Whether a train of peaks is a second heart, and whether that heart is a fetus's.

A tracker finds some train in any ECG: noise, atrial waves, or what cancellation left of the
only heart there is.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...recording._signals import Signals
from ...solvers._arrays import robust_sd, thinned
from ...solvers._whitening import whiten
from ._maternal import matched
from ._trains import FETAL_BAND, step_with, without_outliers

_MOST_BEATS = 400  # enough for an average
# Noise that a tracker has chosen reaches this height, and more by chance where beats are few.
_NOISE_HEIGHT, _CHANCE_HEIGHT = 2.3, 5.0
# A fetal QRS lasts about 50 ms, and over 0.7 of it usually lies above this frequency. Of
# atrial waves it is about 0.3, and of an adult's QRS 0.4.
_SHARP_HZ, _LEAST_SHARPNESS = 20.0, 0.5
_MOST_SHARPNESS = 1.1  # a part exceeds the whole only where unlike beats cancel in the average
# Two hearts fall into step now and then, so a plainly fetal train may keep more of it.
_MOST_STEP, _PLAIN_HEIGHT, _PLAIN_SHARPNESS = 0.4, 5.5, 0.7
# Complexes of one heart correlate this well. Where some of the mother's were missed, as in a
# fast fibrillation, they make up a third or more of the train; of a fetus's, a twentieth at most.
_ALIKE, _MOST_COPIES = 0.8, 0.2


class Credibility(NamedTuple):
    """The evidence that a train of peaks is a fetal heartbeat."""

    n_beats: int
    height: float  # in standard deviations, through a filter matched to the other beats alone
    sharpness: float  # the share of its QRS that lies above 20 Hz
    step: float  # the share of the mother's beats that it follows at one fixed delay
    copies: float  # the share of its own beats that have the mother's shape and size

    @property
    def is_heart(self) -> bool:
        return self.height > _NOISE_HEIGHT + _CHANCE_HEIGHT / np.sqrt(max(self.n_beats, 1))

    @property
    def is_fetal(self) -> bool:
        plain = self.height > _PLAIN_HEIGHT and self.sharpness > _PLAIN_SHARPNESS
        narrow_and_free = self.sharpness > _LEAST_SHARPNESS and self.step < _MOST_STEP
        two_hearts = self.copies < _MOST_COPIES and self.sharpness < _MOST_SHARPNESS
        return self.is_heart and two_hearts and (plain or narrow_and_free)


def _unseen_height(rows: Signals, beats: np.ndarray) -> float:
    """Match each beat to the mean of the others, since noise always fits a mean that holds it."""
    white = rows.holding(whiten(without_outliers(rows.data))[0])
    half = rows.columns_in(0.03)
    waves = white.windows(beats, half, half)
    mean = waves.mean(1)
    count = waves.shape[1]
    fits = count * np.einsum("lbt,lt->b", waves, mean) - np.einsum("lbt,lbt->b", waves, waves)
    return float(np.median(fits) / (count - 1) / (robust_sd(matched(white, mean)) + 1e-300))


def sharpness(leads: Signals, beats: np.ndarray) -> float:
    """Return the share of the usual QRS that is fast, in the lead that shows that part best."""
    fast = leads.filtered(_SHARP_HZ, None, 2)
    half = leads.columns_in(0.06)
    beats = thinned(beats, _MOST_BEATS)
    whole, part = (np.median(rows.windows(beats, half, half), 1) for rows in (leads, fast))
    noise = robust_sd(fast.data)
    lead = np.argmax(np.ptp(part, axis=1) / np.where(noise > 0, noise, np.inf))
    return float(np.linalg.norm(part[lead]) / (np.linalg.norm(whole[lead]) + 1e-300))


def _copies(cancelled: Signals, beats: np.ndarray, template: np.ndarray) -> float:
    """Return the share of the beats near which a whole complex like ``template`` is left."""
    size = template.shape[1]
    own = np.sum(template**2)
    fit = matched(cancelled, template)
    power = size * ndimage.uniform_filter1d(np.sum(cancelled.data**2, 0, dtype=float), size)
    like = (fit > _ALIKE * np.sqrt(np.abs(power) * own)) & (np.abs(fit / (own or 1) - 1) < 0.35)
    return float(ndimage.maximum_filter1d(like, size)[beats].mean())


def credibility(
    leads: Signals, cancelled: Signals, beats: np.ndarray, mother: np.ndarray
) -> Credibility:
    """Measure a train in ``cancelled``, which is ``leads`` without the beats of ``mother``."""
    half = cancelled.columns_in(0.06)
    hers = leads.windows(thinned(mother, _MOST_BEATS), half, half)
    beats = cancelled.away_from_edges(beats, half, half)
    if min(len(beats), hers.shape[1]) < 4:
        return Credibility(0, 0.0, 0.0, 0.0, 0.0)
    return Credibility(
        len(beats),
        _unseen_height(cancelled.filtered(*FETAL_BAND, 2), beats),
        sharpness(cancelled, beats),
        step_with(beats, mother, cancelled.sfreq),
        _copies(cancelled, beats, np.median(hers, 1)),
    )
