"""What one heartbeat looks like on the scalp, freed of the EEG that averaging leaves."""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, signal

from ...recording._prepared import PreparedRecording, once_per_recording
from ...recording._signals import Signals
from ...solvers._arrays import cut_windows, thinned
from ...solvers._filters import cosines
from ...solvers._whitening import mean_and_covariance, principal_axes
from ._locking import FEWEST_BEATS, QRS_HALF
from ._scalp import beats_on_scalp, values_at
from ._template import Design, beat_lags

HIGHPASS = 0.6
TEMPLATE_RATE, _SECONDS = 250.0, 300.0
_SEARCH_HZ, _MOST_RANKS, _NOISE_PIECES = 45.0, 8, 120
# A field counts if it is this much stronger than any that beats of random sign give.
_ABOVE_CHANCE, _N_CONTROLS = 1.2, 3
# Fields without a QRS are the heart's where one such dominates its source, as in an MR scanner.
# Otherwise it goes only where that changes the scalp slightly, as with a faint T wave.
_LEAST_QRS, _SLIGHT = 0.15, 0.03
_FADE = 0.04  # seconds
# The heart turns with the sleeper. Its further fields are sought in parts of this many beats.
_BEATS_A_PART = 50
_LOUDEST = 2.0  # times the median power
_EMPTY_BAND = 0.3  # of the power at that quantile of the frequencies


class HeartFields(NamedTuple):
    """The few fields that follow the beats; ``HeartbeatRemoval`` describes each entry."""

    filters: np.ndarray
    topographies: np.ndarray
    times: np.ndarray
    templates: np.ndarray
    noise: np.ndarray
    lead_shapes: np.ndarray | None
    slow_share: float


def _steady_weights(rows: Signals, good: np.ndarray) -> np.ndarray:
    """Turn blinks and bursts down to the level of the rest."""
    data = rows.data if good.all() else rows.data[good]
    power = np.einsum("it,it->t", data, data).astype(float)
    power = ndimage.uniform_filter1d(power, rows.columns_in(0.5))
    return np.minimum(1, _LOUDEST * np.median(power) / (power + 1e-300)).astype(data.dtype)


class _Noise:
    """The spread of what does not follow the beats, over frequencies and good channels."""

    def __init__(self, rest: Signals, weights: np.ndarray, good: np.ndarray, n_lags: int) -> None:
        starts = thinned(np.arange(0, rest.n_columns - n_lags + 1, n_lags), _NOISE_PIECES)
        pieces = cut_windows(rest.data, starts, n_lags)[good]
        pieces *= np.sqrt(cut_windows(weights[None], starts, n_lags))
        spectra = np.tensordot(pieces, cosines(n_lags), (2, 1))
        self.searched = searched = slice(int(2 * n_lags * _SEARCH_HZ / rest.sfreq))
        self.total = float(np.einsum("ipf,ipf->", spectra, spectra)) / spectra[0].size
        matrix = np.eye(len(spectra))
        self.spread = np.ones(n_lags)
        for _ in range(2):
            band = spectra[..., searched] / self.spread[searched].astype(spectra.dtype)
            band = band.reshape(len(spectra), -1)
            axes, variances, rank = principal_axes(mean_and_covariance(band)[1])
            # With many channels and few beats, the smallest variances come out too small.
            rank = min(rank, band.shape[1] // 10)
            matrix = axes[:rank] / np.sqrt(variances[:rank, None])
            white = np.tensordot(matrix.astype(spectra.dtype), spectra, 1)
            power = np.einsum("ipf,ipf->f", white, white) / (rank * len(starts))
            # A filter has emptied its stop band of the heart too, so that band earns no weight.
            self.spread = np.sqrt(
                np.maximum(power, _EMPTY_BAND * np.quantile(power[searched], _EMPTY_BAND))
            )
        self.whitener = np.zeros((len(matrix), len(good)))
        self.whitener[:, good] = matrix


def _shrunk(spectra: np.ndarray) -> np.ndarray:
    """Apply a Wiener gain along the last axis, to values whose noise is 1."""
    power = ndimage.uniform_filter1d(spectra**2, 7, axis=-1)
    return spectra * np.clip(1 - 1 / (power + 1e-30), 0, 1)


def _beyond_chance(
    spectra: np.ndarray, controls: list[np.ndarray], whitener: np.ndarray, searched: slice
) -> np.ndarray:
    """Return the directions, after ``whitener``, in which averages outdo all their controls."""

    def decomposed(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        white = whitener @ values[..., searched].reshape(len(values), -1)
        powers, directions = np.linalg.eigh(white @ white.T)
        return directions.T[::-1], np.sqrt(powers[::-1].clip(0))

    directions, strengths = decomposed(spectra)
    chance = np.mean([decomposed(control)[1][0] for control in controls])
    return directions[strengths > _ABOVE_CHANCE * chance]


def _parts(n_beats: int) -> np.ndarray:
    """Return a row for each part of the beats, which averages them in units of one's noise."""
    parts = np.zeros((max(1, n_beats // _BEATS_A_PART), n_beats))
    for row, members in zip(parts, np.array_split(np.arange(n_beats), len(parts))):
        row[members] = 1 / np.sqrt(len(members))
    return parts


@once_per_recording
def heart_fields(recording: PreparedRecording) -> HeartFields | None:
    """Return the fields that follow the beats, each with a template for each shape of beat."""
    beats = beats_on_scalp(recording)
    if beats is None or beats.objection:
        return None
    good, scale = recording.good, recording.scale
    rows = recording.read(rate=TEMPLATE_RATE, most_seconds=_SECONDS, precision="single")
    rows = rows.filtered(HIGHPASS, None, mains=True, in_place=True)
    rows.data[:] /= scale[:, None].astype(rows.data.dtype)
    columns = rows.to_columns(beats.samples)
    if len(columns) < FEWEST_BEATS:
        return None
    held_groups = beats.sample_groups[values_at(rows, columns, beats.samples)]
    used, groups = np.unique(held_groups, return_inverse=True)
    ends = beat_lags(recording.whitened, beats.columns)[[0, -1]] / recording.whitened.sfreq
    lags = np.arange(*np.round(ends * rows.sfreq).astype(int))
    weights = _steady_weights(rows, good)
    design = Design(rows, columns, groups, lags, weights)
    templates = design.fit(rows.data)
    design.subtract(templates, rows.data)
    noise = _Noise(rows, weights, good, len(lags))

    covered = np.diag(design.gram) + 1e-6
    counts = covered.reshape(len(used), -1).mean(1)[:, None]
    unit_noise = noise.spread / np.sqrt(counts)

    def standardised(waves: np.ndarray) -> np.ndarray:
        return fft.dct(waves.reshape(len(waves), len(used), -1), norm="ortho") / unit_noise

    signs = np.random.default_rng(0).choice([-1, 1], (_N_CONTROLS, len(columns)))
    steady = standardised(templates)
    # One pass gives the controls, and each part's average with its own control.
    parts = _parts(len(columns))
    sums = design.sums(rows.data, np.vstack([signs, parts, signs[0] * parts]))
    controls = [standardised(control / covered) for control in sums[:_N_CONTROLS]]
    directions = _beyond_chance(steady, controls, noise.whitener, noise.searched)[:_MOST_RANKS]
    if not len(directions):
        return None
    averages = sums[_N_CONTROLS:, :, : len(lags)].reshape(2, len(parts), -1, len(lags))
    drifts, *controls = fft.dct(averages.swapaxes(1, 2), norm="ortho") / noise.spread
    others = noise.whitener - directions.T @ directions @ noise.whitener
    further = _beyond_chance(drifts, controls, others, noise.searched)
    filters = np.vstack([directions, further[: _MOST_RANKS - len(directions)]]) @ noise.whitener
    on_channels = np.concatenate([steady, drifts], 1) if len(further) else steady
    spectra = _shrunk(np.tensordot(filters, on_channels, 1))
    regressors = spectra.reshape(len(filters), -1).T
    topographies = np.linalg.lstsq(regressors, on_channels.reshape(len(on_channels), -1).T)[0].T
    shapes = fft.idct(spectra[:, : len(used)] * unit_noise, norm="ortho")

    powers = np.sum(shapes**2 * counts, 1) / rows.n_columns
    own = powers.sum(1)
    in_qrs = powers[:, np.abs(lags) < QRS_HALF * rows.sfreq].sum(1)
    rest = np.mean((filters.astype(np.float32) @ rows.data) ** 2 * weights, 1)
    shares = own * np.sum(topographies[good] ** 2, 0)
    shares /= noise.total + shares.sum()
    has_qrs = in_qrs > _LEAST_QRS * own
    kept = has_qrs | np.any(~has_qrs & (own > rest)) | (shares < _SLIGHT)
    if not kept[: len(directions)].any():
        return None
    fade = signal.windows.tukey(len(lags), 2 * _FADE * rows.sfreq / len(lags))
    return HeartFields(
        filters=filters[kept] / scale,
        topographies=topographies[:, kept] * scale[:, None],
        times=lags / rows.sfreq,
        templates=shapes[kept].swapaxes(0, 1) * fade,
        noise=noise.spread,
        lead_shapes=None if beats.lead_shapes is None else beats.lead_shapes[used],
        slow_share=float(shares[~kept].sum()),
    )
