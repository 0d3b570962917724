"""A rate that changes smoothly, through a series of spectra."""

import numpy as np
from scipy import ndimage

_NEAR_BPM = 6.0


def track_rate(
    likelihood: np.ndarray, bpm: np.ndarray, drift: float, jumps: np.ndarray, causal: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return each window's rate, and the probability that the truth lies near it.

    It is a hidden Markov model in which the rate takes Gaussian steps of ``drift`` bpm. ``jumps``
    is each window's chance of starting at any rate instead. If not ``causal``, later windows
    count too.
    """
    transition = np.exp(-0.5 * ((bpm[:, None] - bpm) / drift) ** 2)
    transition /= transition.sum(1, keepdims=True)
    belief = np.empty_like(likelihood)
    state = np.ones(len(bpm))
    for index, (seen, jump) in enumerate(zip(likelihood, jumps)):
        state = seen * ((1 - jump) * (state @ transition) + jump * state.mean())
        belief[index] = state = state / state.sum()
    if not causal:
        state = np.ones(len(bpm))
        for index in range(len(likelihood) - 1, 0, -1):
            state = state * likelihood[index]
            state = (1 - jumps[index]) * (transition @ state) + jumps[index] * state.mean()
            state /= state.sum()
            belief[index - 1] *= state
    mode = bpm[ndimage.gaussian_filter1d(belief, 1.5 / (bpm[1] - bpm[0]), axis=1).argmax(1)]
    near = belief * (np.abs(bpm - mode[:, None]) < _NEAR_BPM)
    return near @ bpm / near.sum(1), near.sum(1) / belief.sum(1)
