"""The wrist sensor."""

from typing import Any

import mne
import numpy as np
from matplotlib.figure import Figure

from .._logging import honours_verbose
from ..ica._lead_plots import literal
from ..recording._channels import named_picks
from ..solvers._result import require_positive
from ..sources.pulse._confidence import LEAST_CONFIDENCE
from ..sources.pulse._spectra import BPM
from ..tasks._pulse import RateTrack
from ._drawing import AFTER, BEFORE, new_figure


@honours_verbose
def plot_phase_space(
    raw: mne.io.BaseRaw,
    pick: str | int,
    *,
    lag: float = 0.2,
    duration: float = 10.0,
    verbose: Any = None,
) -> Figure:
    """Plot a channel against a delayed copy of itself.

    The large loop is the gait, and the dents in it are the pulse.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording.
    pick : str | int
        The channel.
    lag : float
        The delay in seconds; a quarter of the gait's period works well.
    duration : float
        The seconds to draw, from the start.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    figure : matplotlib.figure.Figure
    """
    require_positive(lag=lag, duration=duration)
    sfreq = raw.info["sfreq"]
    x = raw.get_data(named_picks(raw.info, [pick]))[0, : round(duration * sfreq)]
    shift = max(1, round(lag * sfreq))
    if shift >= len(x):
        raise ValueError(f"lag must be under the {len(x) / sfreq:g} s that are drawn, got {lag:g}.")
    figure = new_figure(4.5)
    axes = figure.subplots()
    axes.plot(x[:-shift], x[shift:], color=AFTER, linewidth=0.6)
    axes.set(xlabel="Signal", ylabel=f"Signal {lag:g} s later", aspect="equal")
    return figure


def plot_rate(track: RateTrack, step: float) -> Figure:
    """Plot the spectrogram with the trusted rates over it, and the confidence below."""
    figure = new_figure(5)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[4, 1])
    extent = (track.times[0] - step / 2, track.times[-1] + step / 2, BPM[0], BPM[-1])
    top.imshow(np.sqrt(track.spectra.T), "Greys", origin="lower", aspect="auto", extent=extent)
    drawn = np.where(track.confidence >= LEAST_CONFIDENCE, track.bpm, np.nan)
    top.plot(track.times, drawn, ".-", color=BEFORE, markersize=3, label="Heart rate")
    top.set_ylabel("Beats per minute")
    top.legend(loc="upper left")
    bottom.plot(track.times, track.confidence, color=AFTER)
    bottom.axhline(LEAST_CONFIDENCE, color="0.6", linestyle=":")
    bottom.set(xlabel="Time (s)", ylabel="Confidence", ylim=(0, 1.05))
    return figure


def plot_waveform(raw: mne.io.BaseRaw, pulse: mne.io.BaseRaw, centre: float) -> Figure:
    """Plot ten seconds of the first channel, and of the pulse drawn from it."""
    figure = new_figure(3.6)
    name = pulse.ch_names[0]
    start, stop = np.searchsorted(raw.times, [centre - 5, centre + 5])
    titles = f"{literal(name)} as recorded", "After the SVD, rectified and smoothed"
    for axes, inst, title in zip(figure.subplots(2, sharex=True), (raw, pulse), titles):
        samples = inst.get_data([inst.ch_names.index(name)], start, stop)[0]
        axes.plot(raw.times[start:stop], samples, color=AFTER, linewidth=0.8)
        axes.set(title=title, ylabel="a.u.")
        axes.margins(x=0)
    axes.set_xlabel("Time (s)")
    return figure
