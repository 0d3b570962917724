"""The scalp map of single events, measured against the topography of an artefact."""

import numpy as np

from ..recording._signals import Signals
from ..solvers._arrays import robust_sd, unit

_HALF_WINDOW = 0.25  # seconds
# Discharges and movements stir these frequencies in the whole head, and the eyes do not.
_FAST_HZ, _FAST_SD = (14.0, 22.0), 0.06
_N_BASELINES = 48
# In a shorter stretch, such as an epoch, one artefact would set the level of the background.
SHORTEST_BACKGROUND = 10.0  # seconds
_TINY = 1e-4  # keeps the logarithms finite


def background_of(trace: Signals, at_fit: float) -> float:
    """Return the spread of a filtered trace: its own or, if it is short, that at the fit."""
    if trace.duration < SHORTEST_BACKGROUND:
        return at_fit
    return spread_of(trace.data[0])


def spread_of(x: np.ndarray) -> float:
    """Return a robust standard deviation that is never zero, even for a noise-free trace."""
    return max(float(robust_sd(x)), 1e-3 * float(x.std()), 1e-30)


def clipped_windows(signals: Signals, columns: np.ndarray, half: int) -> np.ndarray:
    """Return the columns around each event; past its segment's edge, the edge is repeated."""
    segment = signals.segment_of(columns)[:, None]
    wanted = columns[:, None] + np.arange(-half, half + 1)
    return wanted.clip(signals.bounds[segment], signals.bounds[segment + 1] - 1)


def seconds_from_edge(signals: Signals, columns: np.ndarray) -> np.ndarray:
    """Return how far each event lies from the nearer edge of its segment."""
    segment = signals.segment_of(columns)
    room = np.minimum(columns - signals.bounds[segment], signals.bounds[segment + 1] - 1 - columns)
    return room / signals.sfreq


def _kernels(sfreq: float, sd: float, is_step: bool) -> np.ndarray:
    """Return the event's own shape, its counterpart a quarter cycle on, and fast wavelets."""
    lags = np.arange(-round(_HALF_WINDOW * sfreq), round(_HALF_WINDOW * sfreq) + 1) / sfreq
    bump = np.exp(-0.5 * (lags / sd) ** 2)
    envelope = np.exp(-0.5 * (lags / _FAST_SD) ** 2)
    fast = [envelope * wave(2 * np.pi * f * lags) for f in _FAST_HZ for wave in (np.cos, np.sin)]
    shapes = [lags * bump, bump] if is_step else [bump, lags * bump]
    kernels = np.array([*shapes, *fast])
    # The taper keeps the mains out, and the offset must not pass.
    taper = np.hanning(len(lags)) ** 0.5
    kernels -= (kernels @ taper / taper.sum())[:, None]
    return unit(kernels * taper)


def _maps(channels: Signals, columns: np.ndarray, kernels: np.ndarray) -> np.ndarray:
    """Return each kernel's map at each event, shape (n_kernels, n_events, n_channels)."""
    half = kernels.shape[1] // 2
    kernels = kernels.T.astype(channels.data.dtype)
    maps = np.empty((len(columns), len(channels.data), kernels.shape[1]))
    is_whole = channels.has_room(columns, half, half)
    # One product for each event is faster than copying all their windows.
    for event, column in zip(np.flatnonzero(is_whole), columns[is_whole]):
        maps[event] = channels.data[:, column - half : column + half + 1] @ kernels
    cut = channels.data[:, clipped_windows(channels, columns[~is_whole], half)]
    maps[~is_whole] = cut.swapaxes(0, 1) @ kernels
    return maps.transpose(2, 0, 1)


def _agreement(maps: np.ndarray, topography: np.ndarray) -> np.ndarray:
    """Return the cosine, on a scale that spreads the values near 1."""
    return -np.log(1 + _TINY - unit(maps) @ unit(topography))


def map_features(
    channels: Signals,
    columns: np.ndarray,
    signs: np.ndarray,
    topography: np.ndarray,
    gains: np.ndarray,
    sd: float,
    *,
    is_step: bool = False,
) -> dict[str, np.ndarray]:
    """Describe each event's map. ``gains`` puts the good channels on one scale.

    The event is a bump of ``sd`` seconds or, with ``is_step``, a step of that sharpness.
    """
    good = gains > 0
    kernels = _kernels(channels.sfreq, sd, is_step)
    anywhere = np.linspace(0, channels.n_columns - 1, _N_BASELINES).astype(int)
    maps = (_maps(channels, np.r_[columns, anywhere], kernels) * gains)[..., good]
    direction = unit((topography * gains)[good])
    rest = maps - (maps @ direction)[..., None] * direction
    own = maps[0, : len(columns)] * signs[:, None]
    size = np.linalg.norm(own, axis=1) + 1e-300

    def over_baseline(norms: np.ndarray) -> np.ndarray:
        baseline = np.median(norms[len(columns) :]) + _TINY * size
        return np.log(norms[: len(columns)] / baseline + _TINY)

    centred = own - own.mean(1, keepdims=True)
    centred_direction = direction - direction.mean()
    # The median passes over a pop that happens to fall on the event.
    amplitude = np.abs(own @ direction)
    usual_misfit = np.median(np.abs(rest[0, : len(columns)]), 1) * np.sqrt(good.sum())
    return {
        "map_match": _agreement(own, direction),
        "centred_map_match": _agreement(centred, centred_direction),
        "usual_misfit": np.log(usual_misfit / (amplitude + _TINY * size) + _TINY),
        "other_activity": over_baseline(np.linalg.norm(rest[0], axis=1)),
        "map_change": np.log(np.linalg.norm(rest[1, : len(columns)], axis=1) / size + _TINY),
        "fast_activity": over_baseline(np.median(np.linalg.norm(rest[2:], axis=0), 1)),
        "n_channels": np.full(len(columns), np.log(good.sum())),
    }


def within(samples: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Mark the samples that lie in any of the spans, shape (n, 2)."""
    begun = np.searchsorted(np.sort(spans[:, 0]), samples, side="right")
    return begun > np.searchsorted(np.sort(spans[:, 1]), samples, side="left")
