"""The conditions under which an ICA was fitted, to compare with those of later data."""

from dataclasses import dataclass
from typing import Any, Self

import mne
import numpy as np

from .._mne_private import buffer_of
from ..recording._channels import SCALP_TYPES
from ..recording._filtered import FILTERED_RATE
from ..recording._prepared import PreparedRecording, once_per_recording
from ..recording._reading import good_spans, read_signals
from ..recording._signals import Signals
from ..solvers._arrays import cut_windows

_SECONDS, _EXCERPT_SECONDS = 60.0, 2.0
# A channel counts as failing if it does so in this share of the excerpts.
_FAILING_SHARE = 0.2


@dataclass(frozen=True)
class Conditions:
    """What a recording was like in the ICA's channels: by its ``info``, and by its samples."""

    sfreq: float
    highpass: float
    lowpass: float
    custom_reference: int
    compensation: int
    projectors: list[str]  # the active ones
    left_out: list[str]  # bad channels of the same types, which are no part of the ICA
    n_samples: int
    covariance: np.ndarray  # it shows the reference and any interpolation
    levels: np.ndarray  # each channel's usual amplitude, which shows the unit
    own_noise: np.ndarray  # the amplitude of what no other channel predicts

    @classmethod
    def of(cls, inst: Any, picks: np.ndarray, blocks: np.ndarray) -> Self:
        """Describe a Raw, Epochs or Evoked; ``blocks`` is what ``read_blocks`` has read of it."""
        info = inst.info
        types = np.array(info.get_channel_types())
        names = {info["ch_names"][pick] for pick in picks}
        own_types = set(types[picks]) & set(SCALP_TYPES)
        samples = blocks.reshape(len(picks), -1)
        covariance = samples @ samples.T / max(samples.shape[1], 1)
        return cls(
            sfreq=float(info["sfreq"]),
            highpass=float(info["highpass"]),
            lowpass=float(info["lowpass"]),
            custom_reference=int(info["custom_ref_applied"]),
            compensation=int(inst.compensation_grade or 0),
            projectors=[one["desc"] for one in info["projs"] if one["active"]],
            left_out=[
                name
                for name in info["bads"]
                if name not in names and types[info["ch_names"].index(name)] in own_types
            ],
            n_samples=samples.shape[1],
            covariance=covariance,
            levels=np.median(_amplitudes(blocks), 1),
            own_noise=_own_noise(blocks, covariance),
        )


def _amplitudes(blocks: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("cbt,cbt->cb", blocks, blocks) / blocks.shape[2])


def _own_noise(blocks: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Return what is left of each channel once the one that is most like it is regressed out."""
    power = np.diag(covariance) + 1e-300
    explained = covariance**2 / power * (1 - np.eye(len(power)))
    partner = explained.argmax(1)
    weights = covariance[np.arange(len(power)), partner] / power[partner] * (len(power) > 1)
    residual = blocks - weights[:, None, None] * blocks[partner]
    return np.quantile(_amplitudes(residual), 1 - _FAILING_SHARE, axis=1)


def read_blocks(inst: Any, picks: np.ndarray) -> np.ndarray:
    """Return centred excerpts from all over the data, shape (n_channels, n_blocks, n_times)."""
    if isinstance(inst, mne.Evoked):
        signals = Signals.whole(buffer_of(inst)[picks], inst.info["sfreq"])
    else:
        all_bad = isinstance(inst, mne.io.BaseRaw) and not len(good_spans(inst, picks))
        n_times = inst.n_times if isinstance(inst, mne.io.BaseRaw) else len(inst.times)
        signals, _ = read_signals(
            inst,
            picks,
            rate=FILTERED_RATE if n_times > inst.info["sfreq"] else None,
            most_seconds=_SECONDS,
            excerpt_seconds=_EXCERPT_SECONDS,
            skip_bad=not all_bad,
            allow_nan=True,
            precision="exact",
        )
    size = min(signals.columns_in(_EXCERPT_SECONDS), signals.longest_segment)
    starts = np.concatenate([np.arange(s.start, s.stop - size + 1, size) for s in signals.spans()])
    blocks = np.ascontiguousarray(cut_windows(signals.data, starts, size))
    finite = np.isfinite(blocks).all((0, 2))
    if not finite.any():
        return np.zeros((len(picks), 1, 1))
    blocks = blocks[:, finite]
    return blocks - blocks.mean(2, keepdims=True)


def conditions_of(inst: Any, picks: np.ndarray) -> Conditions:
    """Measure the conditions of some channels."""
    return Conditions.of(inst, picks, read_blocks(inst, picks))


@once_per_recording
def conditions_in(recording: PreparedRecording) -> Conditions:
    """Measure the conditions of a prepared recording's channels."""
    return conditions_of(recording.inst, recording.picks)
