"""Further sources of an EEG: glances, muscle, and brain activity that looks like an artefact."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from ..solvers._filters import zero_phase
from ._waves import bumps, standardised, within

# The weight on each channel of a current dipole at a place, with a moment.
Field = Callable[[np.ndarray, np.ndarray], np.ndarray]
# In metres from the centre of the head: right, forward and up.
EYES = np.array([[-0.032, 0.085, -0.05], [0.032, 0.085, -0.05]])


class Added(NamedTuple):
    """One source: its time course, what it adds to each channel, and its events in seconds."""

    wave: np.ndarray
    part: np.ndarray
    onsets: np.ndarray


def _scaled(weights: np.ndarray, volts: float) -> np.ndarray:
    return volts * weights / np.abs(weights).max()


def glances(field: Field, times: np.ndarray, rng: np.random.Generator) -> Added:
    """Let the eyes jump to one side, stay there, and come back."""
    onsets = within(np.cumsum(rng.uniform(0.8, 3.0, int(times[-1]) + 2)), times[-1] - 0.5)
    looks = np.zeros(len(onsets) + 1)
    looks[1::2] = rng.choice([-1, 1], len(looks[1::2])) * rng.uniform(0.6, 1.2, len(looks[1::2]))
    wave = np.zeros(len(times))
    for onset, jump in zip(onsets, np.diff(looks)):
        wave += jump * special.ndtr((times - onset) / 0.012)
    weights = np.sum([field(eye, np.array([1.0, 0, 0])) for eye in EYES], 0)
    return Added(wave, np.outer(_scaled(weights, 80e-6), wave), onsets)


def muscle_bursts(field: Field, times: np.ndarray, rng: np.random.Generator) -> Added:
    """Tense both temples, each at its own times; the time course is the left one's."""
    sfreq = 1 / times[1]
    found = []
    for side in (-1, 1):
        onsets = within(np.cumsum(rng.uniform(3, 8, int(times[-1]) // 3 + 1)), times[-1] - 1)
        noise = standardised(zero_phase(rng.normal(size=len(times)), sfreq, 20, 120, 2))
        wave = noise * np.minimum(1, 2 * bumps(times, onsets, 0.4, 0.4))
        weights = field(np.array([side * 0.073, -0.005, -0.035]), np.array([side, 0, 0.3]))
        found.append(Added(wave, np.outer(_scaled(weights, 35e-6), wave), onsets))
    left, right = found
    return Added(left.wave, left.part + right.part, np.sort(np.r_[left.onsets, right.onsets]))


def discharge_train(field: Field, times: np.ndarray, rng: np.random.Generator) -> Added:
    """Make sharp waves about once a second, largest at the front and never twice alike."""
    onsets = within(np.cumsum(rng.uniform(0.85, 1.25, int(2 * times[-1]) + 1)), times[-1] - 0.5)
    wave = bumps(times, onsets, 0.03, 0.05) - 0.5 * bumps(times, onsets + 0.2, 0.07, 0.1)
    late = np.interp(times - 0.04, times, wave)
    front, back = (field(np.array([0, y, 0.01]), np.array([0, 0.8, 0.6])) for y in (0.03, -0.02))
    part = np.outer(_scaled(front, 150e-6), wave) + np.outer(_scaled(back, 50e-6), late)
    for place in rng.uniform(-0.035, 0.035, (8, 3)):
        ripple = standardised(zero_phase(rng.normal(size=len(times)), 1 / times[1], 8, 30))
        weights = _scaled(field(place, rng.normal(size=3)), 25e-6)
        part += np.outer(weights, ripple * bumps(times, onsets, 0.08, 0.12))
    return Added(wave, part, onsets)


def slow_response(field: Field, times: np.ndarray, onsets: np.ndarray) -> Added:
    """Make a parietal wave like a P3, which peaks 350 ms after each onset."""
    wave = bumps(times, onsets + 0.35, 0.08, 0.08)
    weights = field(np.array([0, -0.025, 0.03]), np.array([0, -0.6, 0.8]))
    return Added(wave, np.outer(_scaled(weights, 10e-6), wave), onsets)


def evoked_train(field: Field, times: np.ndarray, rng: np.random.Generator) -> Added:
    """Make a visual response with peaks at 75, 100 and 135 ms, twice a second."""
    onsets = np.arange(1, times[-1] - 1, 0.5)
    peaks = ((-0.4, 0.075, 0.008), (1, 0.1, 0.011), (-0.6, 0.135, 0.014))
    wave = np.sum([size * bumps(times, onsets + lag, sd, sd) for size, lag, sd in peaks], 0)
    weights = field(np.array([0, -0.075, -0.01]), np.array([0, -1.0, 0]))
    return Added(wave, np.outer(_scaled(weights, 25e-6), wave), onsets)
