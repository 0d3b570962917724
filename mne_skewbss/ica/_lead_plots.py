"""What the ``plot_*`` methods draw for channels that have no positions."""

from typing import TYPE_CHECKING, Any

import mne
import numpy as np

from .._mne_private import sample_range
from ..recording._channels import (
    BRAIN_TYPES,
    electrode_sites,
    named_picks,
    positions,
    template_montage,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_NAMES = 32
# With fewer electrodes, a map is mostly interpolation.
_FEWEST_SITES = 8
# As much of a Raw as MNE's overlay shows.
_OVERLAY_SECONDS = 3.0


def literal(text: str) -> str:
    """Keep Matplotlib from reading a user's text as a formula."""
    return text.replace("$", r"\$")


def has_scalp_maps(info: mne.Info) -> bool:
    """Tell whether MNE can draw a topography of these channels."""
    mapped = np.isin(info.get_channel_types(), BRAIN_TYPES)
    places = positions(info)[mapped]
    return len(places) > 1 and np.isfinite(places).all() and np.ptp(places, axis=0).any()


def placed(info: mne.Info) -> mne.Info | None:
    """Return the channels with positions: their own, or those that their 10-5 names imply.

    None means that there can be no map. ``info`` itself is left as it is.
    """
    if has_scalp_maps(info):
        return info
    kinds = info.get_channel_types()
    kind = "eeg" if "eeg" in kinds else kinds[0]
    names = [name for name, its in zip(info["ch_names"], kinds) if its == kind]
    template = template_montage().get_positions()
    known = {name.lower(): place for name, place in template.pop("ch_pos").items()}
    sites = [site for site in electrode_sites(names) if site in known]
    if len(set(sites)) < max(len(names), _FEWEST_SITES):
        return None
    montage = mne.channels.make_dig_montage(
        {name: known[site] for name, site in zip(names, sites)}, **template
    )
    info = info.copy()
    info.set_channel_types(dict.fromkeys(names, "eeg"), on_unit_change="ignore", verbose="error")
    info.set_montage(montage, on_missing="ignore", verbose="error")
    return info if has_scalp_maps(info) else None


def draw_weights(axes: "Axes", weights: np.ndarray, names: list[str]) -> None:
    """Draw a bar for each channel; of very many channels, for the strongest."""
    shown = np.sort(np.argsort(-np.abs(weights))[:_MOST_NAMES])
    colours = np.where(weights[shown] > 0, "#b2182b", "#2166ac")
    axes.bar(range(len(shown)), weights[shown], color=list(colours))
    axes.axhline(0, color="black", linewidth=0.5)
    labels = [literal(names[index]) for index in shown]
    axes.set_xticks(range(len(shown)), labels, rotation=90, fontsize=8 if len(shown) < 20 else 6)
    if len(shown) < len(names):
        axes.set_xlabel(f"The {len(shown)} strongest of {len(names)} channels")


def _chosen(ica: mne.preprocessing.ICA, picks: Any, most: int) -> np.ndarray:
    everything = np.arange(ica.n_components_)
    return everything[:most] if picks is None else np.ravel(everything[picks])


def plot_lead_weights(
    ica: mne.preprocessing.ICA, picks: Any, title: str | None, show: bool
) -> "Figure":
    """Plot each chosen component's weight on each channel."""
    import matplotlib.pyplot as plt
    from mne.viz.utils import plt_show

    chosen = _chosen(ica, picks, 20)
    weights = ica.get_components()
    n_columns = min(4, len(chosen))
    n_rows = -(-len(chosen) // n_columns)
    figure = plt.figure(figsize=(3 * n_columns, 2.2 * n_rows), layout="constrained")
    for place, index in enumerate(chosen, 1):
        axes = figure.add_subplot(n_rows, n_columns, place)
        draw_weights(axes, weights[:, index], ica.ch_names)
        axes.set_title(f"ICA{index:03d}", color="grey" if index in ica.exclude else "black")
    if title:
        figure.suptitle(literal(title))
    plt_show(show)
    return figure


def plot_lead_properties(
    ica: mne.preprocessing.ICA, inst: Any, picks: Any, show: bool
) -> list["Figure"]:
    """Plot the weights, the first seconds and the spectrum of each chosen component."""
    import matplotlib.pyplot as plt
    from mne.viz.utils import plt_show

    sfreq = inst.info["sfreq"]
    figures = []
    sources = ica.get_sources(inst).get_data()
    for index in _chosen(ica, picks, 5):
        source = np.nan_to_num(sources[..., index, :].ravel())
        figure, (left, middle, right) = plt.subplots(1, 3, figsize=(11, 2.8), layout="constrained")
        draw_weights(left, ica.get_components()[:, index], ica.ch_names)
        start = source[: round(10 * sfreq)]
        middle.plot(np.arange(len(start)) / sfreq, start, color="black", linewidth=0.7)
        middle.set_xlabel("Time (s)")
        right.psd(source, NFFT=min(len(source), round(4 * sfreq)), Fs=sfreq, color="black")
        figure.suptitle(f"ICA{index:03d}")
        figures.append(figure)
    plt_show(show)
    return figures


def plot_lead_overlay(
    before: Any, after: Any, picks: Any, span: tuple[Any, Any], title: str | None, show: bool
) -> "Figure":
    """Plot each lead of a Raw or an Evoked before and after, one above the other."""
    import matplotlib.pyplot as plt
    from mne.viz.utils import plt_show

    picks = named_picks(before.info, picks)
    start, stop = span
    if isinstance(before, mne.io.BaseRaw):
        first, last = sample_range(before, start, stop)
        if stop is None:
            last = min(last, first + round(_OVERLAY_SECONDS * before.info["sfreq"]))
        times = before.times[first:last]
        old, new = (inst.get_data(picks, first, last) for inst in (before, after))
    else:
        before, after = (inst.copy().crop(start, stop) for inst in (before, after))
        times = before.times
        old = before.data[picks]
        new = after.data[picks]
    if len(times) < 2:
        raise ValueError("No samples lie between start and stop. Give floats for seconds.")
    # Both traces of a lead lose the same level, so that an offset between them still shows.
    level = np.nan_to_num(np.ma.median(np.ma.masked_invalid(old), axis=1).filled(0))[:, None]
    spacing = np.ptp(np.nan_to_num(old - level), axis=1).max() or 1.0
    rows = -np.arange(len(picks))
    height = min(1.5 + 0.5 * len(picks), 12)
    figure, axes = plt.subplots(figsize=(8, height), layout="constrained")
    for data, colour in ((old, "red"), (new, "black")):
        axes.plot(times, ((data - level) / spacing).T + rows, color=colour, linewidth=0.8)
    axes.set_yticks(rows, [literal(before.ch_names[pick]) for pick in picks])
    axes.set(xlabel="Time (s)", xlim=times[[0, -1]])
    if set(before.get_channel_types(picks)) == {"ecg"}:
        axes.set_ylabel(f"Leads, {1e3 * spacing:.2g} mV apart")
    figure.suptitle(literal(title or "Signals before (red) and after (black) cleaning"))
    plt_show(show)
    return figure
