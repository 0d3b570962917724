"""A component, and the data before and after its removal."""

from typing import Any

import mne
import numpy as np
from matplotlib.figure import Figure

from .._logging import honours_verbose
from .._mne_private import source_map
from ..ica._base import require_fitted
from ..ica._lead_plots import literal
from ..ica._online import OnlineJADE
from ..recording._channels import choose_channels, picks_by_name
from ..recording._filtered import read_filtered
from ..recording._reading import Recording
from ._drawing import AFTER, BEFORE, draw_pattern, excerpt, new_figure, unit_of


def source_excerpt(
    ica: mne.preprocessing.ICA, inst: Recording, index: int, start: float, duration: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return times and one source, as :func:`excerpt` does for channels."""
    if isinstance(ica, OnlineJADE):
        times, data = excerpt(ica.get_sources(inst), np.array([index]), start, duration)
    else:
        picks = picks_by_name(inst.info, ica.ch_names)
        weights = source_map(ica)[0][[index]]
        times, data = excerpt(inst, picks, start, duration, weights)
    return times, data[0]


@honours_verbose
def plot_component(
    ica: mne.preprocessing.ICA,
    inst: Recording,
    index: int,
    *,
    start: float = 0.0,
    duration: float = 15.0,
    verbose: Any = None,
) -> Figure:
    """Plot a component's topography or lead weights beside its time course, at 0.5-40 Hz.

    Parameters
    ----------
    ica : mne.preprocessing.ICA
        A fitted ICA.
    inst : mne.io.Raw | mne.Epochs
        The recording. Epochs are concatenated.
    index : int
        The component.
    start, duration : float
        The seconds to show.
    verbose : bool | str | int | None
        MNE's log level.

    Returns
    -------
    figure : matplotlib.figure.Figure
    """
    require_fitted(ica)
    figure = new_figure(2.5)
    left, right = figure.subplots(1, 2, width_ratios=[1, 2.2])
    draw_pattern(left, ica, index)
    right.plot(*source_excerpt(ica, inst, index, start, duration), color=AFTER, linewidth=0.7)
    right.set(xlabel="Time (s)", ylabel="Source (a.u.)", title=f"ICA{index:03d}")
    right.margins(x=0)
    return figure


@honours_verbose
def plot_before_after(
    before: Recording,
    after: Recording,
    picks: Any = None,
    *,
    start: float = 0.0,
    duration: float = 15.0,
    verbose: Any = None,
) -> Figure:
    """Overlay two versions of a recording, at 0.5-40 Hz, in the channels that differ most.

    Parameters
    ----------
    before, after : mne.io.Raw | mne.Epochs
        The two versions. Epochs are concatenated.
    picks : str | list | slice | None
        The channels from which three are chosen.
    start, duration : float
        The seconds to show.
    verbose : bool | str | int | None
        MNE's log level.

    Returns
    -------
    figure : matplotlib.figure.Figure

    Examples
    --------
    >>> import mne_skewbss as sk
    >>> raw = sk.simulation.eeg().raw
    >>> cleaned, ica = sk.clean(raw)
    >>> len(sk.viz.plot_before_after(raw, cleaned).axes)
    3
    """
    picks = choose_channels(before.info, picks)
    names = [before.ch_names[pick] for pick in picks]
    times, old = excerpt(before, picks, start, duration)
    new = excerpt(after, picks_by_name(after.info, names), start, duration)[1]
    kinds = np.array(before.get_channel_types(picks))
    change = np.nansum((old - new) ** 2, 1)
    power = np.nansum(old**2, 1)
    change /= [power[kinds == kind].mean() + 1e-300 for kind in kinds]
    shown = np.argsort(-change, kind="stable")[:3]
    figure = new_figure(1 + 1.2 * len(shown))
    for axes, row in zip(figure.subplots(len(shown), sharex=True, squeeze=False)[:, 0], shown):
        factor, unit = unit_of(kinds[row])
        axes.plot(times, factor * old[row], color=BEFORE, linewidth=0.7, label="Before")
        axes.plot(times, factor * new[row], color=AFTER, linewidth=0.7, label="After")
        axes.set_ylabel(f"{literal(names[row])}\n({unit})")
        axes.margins(x=0)
    axes.set_xlabel("Time (s)")
    figure.legend(handles=axes.lines, loc="outside upper right", ncols=2, frameon=False)
    return figure


@honours_verbose
def plot_locked_average(
    before: Recording,
    after: Recording,
    samples: np.ndarray,
    picks: Any = None,
    *,
    span: float = 0.3,
    verbose: Any = None,
) -> Figure:
    """Plot every channel's event-locked average, at 1-40 Hz, before and after.

    Parameters
    ----------
    before, after : mne.io.Raw | mne.Epochs
        The two versions.
    samples : array of int
        The sample of each event, ``first_samp`` included.
    picks : str | list | slice | None
        The channels. Each type gets a row.
    span : float
        The seconds on each side of the event.
    verbose : bool | str | int | None
        MNE's log level.

    Returns
    -------
    figure : matplotlib.figure.Figure
    """
    picks = choose_channels(before.info, picks)
    names = [before.ch_names[p] for p in picks]
    kinds = np.array(before.get_channel_types(picks))
    rows = list(dict.fromkeys(kinds))
    figure = new_figure(0.5 + 2.2 * len(rows))
    grid = figure.subplots(len(rows), 2, sharex=True, sharey="row", squeeze=False)
    for column, inst, colour, word in zip(
        grid.T, (before, after), (BEFORE, AFTER), ("Before", "After")
    ):
        view = read_filtered(inst, picks_by_name(inst.info, names))
        half = view.columns_in(span)
        events = view.away_from_edges(view.to_columns(np.asarray(samples)), half, half)
        average = view.locked_mean(events, half, half)
        times = np.arange(-half, half + 1) / view.sfreq
        for axes, kind in zip(column, rows):
            factor, unit = unit_of(kind)
            axes.plot(times, factor * average[kinds == kind].T, color=colour, linewidth=0.6)
            axes.set_ylabel(f"{kind.upper()} ({unit})" if inst is before else "")
            axes.margins(x=0)
        column[0].set_title(f"{word} ({len(events)} events)")
        column[-1].set_xlabel("Time from the event (s)")
    return figure
