"""Cardiac phase, atrial waves and the fetal heartbeat."""

from typing import Any

import mne
import numpy as np
from matplotlib.figure import Figure
from scipy import signal

from .._logging import honours_verbose
from ..ica._atrial import AtrialICA
from ..ica._base import require_fitted, sensor_topographies
from ..ica._lead_plots import literal
from ..recording._channels import picks_by_name
from ..recording._names import lead
from ..recording._reading import Recording
from ..solvers._phase import cardiac_phase
from ..solvers._spectra import WINDOW_SECONDS
from ..sources.fetus._pregnancy import Pregnancy
from ._components import source_excerpt
from ._drawing import AFTER, BEFORE, MARK, draw_pattern, excerpt, new_figure, unit_of


@honours_verbose
def plot_phase(
    ica: mne.preprocessing.ICA,
    raw: mne.io.BaseRaw,
    *,
    index: int = 0,
    beats: np.ndarray | None = None,
    start: float = 0.0,
    duration: float = 8.0,
    verbose: Any = None,
) -> Figure:
    """Plot a component over the sawtooth of the cardiac phase.

    Parameters
    ----------
    ica : mne.preprocessing.ICA
        A fitted ICA. A :class:`~mne_skewbss.PhaseLagICA` supplies its own beats and phase.
    raw : mne.io.Raw
        The recording.
    index : int
        The component.
    beats : array of int | None
        The sample of each beat, ``first_samp`` included.
    start, duration : float
        The seconds to show.
    verbose : bool | str | int | None
        MNE's log level.

    Returns
    -------
    figure : matplotlib.figure.Figure
    """
    require_fitted(ica)
    beats = getattr(ica, "beats_", None) if beats is None else beats
    if beats is None:
        raise ValueError("This ICA holds no beats. Pass beats=find_beats(raw)[:, 0].")
    times, source = source_excerpt(ica, raw, index, start, duration)
    sfreq = raw.info["sfreq"]
    kind = getattr(ica, "phase", "two-stage")
    beats = beats - raw.first_samp - round(times[0] * sfreq)
    span = getattr(ica, "fixed_span", 0.35)
    figure = new_figure(3.2)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[3, 2])
    top.plot(times, source, color=AFTER, linewidth=0.8)
    top.set_ylabel(f"ICA{index:03d} (a.u.)")
    bottom.plot(times, cardiac_phase(beats, len(times), sfreq, phase=kind, fixed_span=span), MARK)
    bottom.set(xlabel="Time (s)", ylabel=f"Phase\n({kind})", xlim=times[[0, -1]])
    bottom.set_yticks([0, np.pi, 2 * np.pi], ["0", "π", "2π"])
    return figure


@honours_verbose
def plot_atrial(
    ica: AtrialICA,
    inst: Recording,
    *,
    start: float = 0.0,
    duration: float = 10.0,
    verbose: Any = None,
) -> Figure:
    """Plot the atrial candidate over lead V1, with its spectrum and its lead weights.

    Parameters
    ----------
    ica : AtrialICA
        A fitted ICA.
    inst : mne.io.Raw | mne.Epochs
        The recording. Without a lead V1, the lead with the largest weight is shown.
    start, duration : float
        The seconds to show.
    verbose : bool | str | int | None
        MNE's log level.

    Returns
    -------
    figure : matplotlib.figure.Figure
    """
    require_fitted(ica)
    weights = sensor_topographies(ica)[:, 0]
    leads = [lead(name) for name in ica.ch_names]
    shown = leads.index("v1") if "v1" in leads else int(np.abs(weights).argmax())
    times, source = source_excerpt(ica, inst, 0, start, duration)
    trace = excerpt(inst, picks_by_name(inst.info, [ica.ch_names[shown]]), start, duration)[1][0]
    figure = new_figure(5.2)
    factor, unit = unit_of(ica.get_channel_types()[shown])
    axes = figure.subplot_mosaic("tt;sw")
    axes["t"].plot(times, factor * trace, color="0.6", linewidth=0.7, label="Recorded")
    wave = factor * weights[shown] * source
    axes["t"].plot(times, wave, color=BEFORE, linewidth=1, label="Atrial candidate")
    axes["t"].set(xlabel="Time (s)", ylabel=f"{literal(ica.ch_names[shown])} ({unit})")
    axes["t"].margins(x=0)
    figure.legend(handles=axes["t"].lines, loc="outside upper right", ncols=2, frameon=False)
    sfreq = inst.info["sfreq"]
    peak = ica.dominant_frequency_
    length = min(len(source), round(WINDOW_SECONDS * sfreq))
    freqs, power = signal.welch(np.nan_to_num(source), sfreq, "hamming", length, nfft=4 * length)
    axes["s"].plot(freqs, power, color=AFTER)
    axes["s"].axvspan(0.9 * peak, 1.1 * peak, color=BEFORE, alpha=0.2)
    title = f"{ica.spectral_concentration_:.0%} of the power near {peak:.1f} Hz"
    axes["s"].set(xlim=(0, 20), xlabel="Frequency (Hz)", ylabel="Power (a.u.)", title=title)
    draw_pattern(axes["w"], ica, 0)
    axes["w"].set_title("Lead weights")
    return figure


def plot_pregnancy(found: Pregnancy, fetal: mne.io.BaseRaw | None, first_samp: int) -> Figure:
    """Plot a lead before and after cancelling the mother, the fetal signal and both rates."""
    leads = found.leads
    figure = new_figure(7.5)
    grid = figure.subplots(4)
    times = (leads.exact_samples(np.arange(leads.n_columns)) - first_samp) / (
        leads.sfreq * leads.step
    )
    middle = found.fetus[len(found.fetus) // 2] if len(found.fetus) else leads.n_columns // 2
    shown = slice(max(0, middle - leads.columns_in(4)), middle + leads.columns_in(4))
    half = leads.columns_in(0.03)
    row = np.ptp(found.cancelled.locked_mean(found.fetus, half, half), axis=1).argmax()
    for axes, rows, beats, colour, title in (
        (grid[0], leads, found.mother, BEFORE, "One lead, with the maternal beats"),
        (
            grid[1],
            found.cancelled,
            found.fetus,
            MARK,
            "After maternal ECG cancellation, with the fetal beats",
        ),
    ):
        axes.plot(times[shown], 1e6 * rows.data[row, shown], color=AFTER, linewidth=0.6)
        marks = beats[(beats >= shown.start) & (beats < shown.stop)]
        axes.plot(times[marks], np.full(len(marks), axes.get_ylim()[1]), "v", color=colour)
        axes.set_title(title)
    if fetal is not None:
        inside = slice(*np.searchsorted(fetal.times, times[shown][[0, -1]]))
        grid[2].plot(fetal.times[inside], 1e6 * fetal.get_data()[0, inside], MARK, linewidth=0.7)
    grid[2].set_title("The fetal signal" if fetal is not None else "No fetal heartbeat was found")
    for axes in grid[:3]:
        axes.set(xlim=times[shown][[0, -1]], ylabel="µV")
    for beats, colour, name in ((found.fetus, MARK, "Fetus"), (found.mother, BEFORE, "Mother")):
        grid[3].plot(times[beats[1:]], 60 / np.diff(times[beats]), ".", color=colour, label=name)
    grid[3].set(xlim=times[[0, -1]], ylim=(40, 260), xlabel="Time (s)", ylabel="bpm")
    grid[3].set_title("Beat-to-beat rates")
    grid[3].legend(loc="upper right", ncols=2)
    return figure
