"""What the plots share: colours, units, excerpts and maps."""

from dataclasses import replace
from typing import Any

import matplotlib.pyplot as plt
import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..ica._base import sensor_topographies
from ..ica._lead_plots import draw_weights, placed
from ..recording._reading import Recording, read_signals
from ..recording._repair import bridged
from ._units import unit_of as unit_of

BEFORE, AFTER, MARK = "#d1495b", "#1b2a41", "#00798c"


def new_figure(height: float) -> Figure:
    """Return a figure as wide as a report."""
    return plt.figure(figsize=(9, height), layout="constrained")


def excerpt(
    inst: Recording,
    picks: np.ndarray,
    start: float,
    duration: float,
    weights: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Return times and samples at 0.5-40 Hz, NaN in the gaps; epochs lie end to end."""
    sfreq = inst.info["sfreq"]
    if isinstance(inst, mne.io.BaseRaw):
        first = int(np.clip(start * sfreq, 0, max(inst.n_times - duration * sfreq, 0)))
        span: dict[str, Any] = {"start": first, "stop": first + round(duration * sfreq)}
    else:
        length = len(inst.times) / sfreq
        count = int(np.ceil(duration / length))
        index = int(np.clip(start // length, 0, max(len(inst.events) - count, 0)))
        inst, first, span = inst[index : index + count], index * len(inst.times), {}
    signals = read_signals(inst, picks, skip_bad=False, weights=weights, allow_nan=True, **span)[0]
    out = np.full_like(signals.data, np.nan)
    kept = bridged(replace(signals, origins=signals.bounds[:-1], step=1.0))
    out[:, kept.to_samples(np.arange(kept.n_columns))] = kept.filtered(0.5, 40.0, mains=True).data
    return (first + np.arange(out.shape[1])) / sfreq, out


def main_type(ica: mne.preprocessing.ICA) -> np.ndarray:
    """Return the ICA's channels of the type that is best to draw."""
    kinds = np.array(ica.get_channel_types())
    return np.flatnonzero(kinds == next((k for k in ("eeg", "mag") if k in kinds), kinds[0]))


def draw_pattern(axes: Axes, ica: mne.preprocessing.ICA, index: int) -> None:
    """Draw a component's scalp map or, where there can be none, its lead weights."""
    chosen = main_type(ica)
    info = mne.pick_info(ica.info, chosen, verbose="error")
    weights = sensor_topographies(ica)[chosen, index]
    mapped = placed(info)
    if mapped is not None:
        try:
            mne.viz.plot_topomap(weights, mapped, axes=axes, show=False)
            return
        except (ValueError, RuntimeError):
            # MNE refuses overlapping positions and unpaired gradiometers.
            axes.clear()
    draw_weights(axes, weights / (np.abs(weights).max() or 1), info["ch_names"])
    axes.set_ylabel("Weight")
