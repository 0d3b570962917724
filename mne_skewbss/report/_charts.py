"""The figures of a cleaning, each drawn from its evaluation."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, PercentFormatter

from ..ica._lead_plots import literal
from ..sources._kinds import ARTIFACTS
from ..tasks.assess._evaluation import Evaluation
from ..tasks.assess._residual import LockedSums
from ..viz._units import unit_of
from ._figures import panels
from ._topographies import Topography

BEFORE, AFTER, MARK, FAULT, GREY = "#d1495b", "#1b2a41", "#00798c", "#e09f3e", "#888888"
MOST_LINES = 32
_EXCERPT_SECONDS = 10.0
_MOST_FAULTS = 12
_SPECTRUM_POINTS, _TIMELINE_POINTS = 240, 360
_DEEPEST_DECIBELS = 90  # below the peak of a spectrum
_FREQUENCY_TICKS = (0.2, 1, 5, 20, 50, 200, 1000)


def _types(evaluation: Evaluation) -> np.ndarray:
    return np.array(evaluation.recording.info.get_channel_types())


def _name(evaluation: Evaluation, row: int) -> str:
    return literal(evaluation.recording.info["ch_names"][row])


def _draw_spectrum(axes: Axes, freqs: np.ndarray, pair: list[np.ndarray], kind: str) -> None:
    factor, unit = unit_of(kind)
    # Averaging the crowded frequencies lets a rise of one decibel show.
    octaves = np.log2(freqs[1:] / freqs[1])
    starts = np.flatnonzero(np.diff(octaves // (octaves[-1] / _SPECTRUM_POINTS), prepend=-1))
    counts = np.diff(starts, append=len(octaves))
    x, old, new = (np.add.reduceat(y[1:], starts) / counts for y in (freqs, *pair))
    old, new = (10 * np.log10(factor**2 * power + 1e-300) for power in (old, new))
    floor = max(old.max(), new.max()) - _DEEPEST_DECIBELS
    axes.semilogx(x, np.maximum(old, floor), BEFORE, linewidth=1.5, label="Before")
    axes.semilogx(x, np.maximum(new, floor), AFTER, label="After")
    ticks = [f for f in _FREQUENCY_TICKS if freqs[1] <= f < freqs[-1] / 1.9] + [round(freqs[-1])]
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set_xlabel("Frequency (Hz)")
    axes.set_ylabel(f"dB re 1 ({unit})²/Hz" if "/" in unit else f"dB re 1 {unit}²/Hz")


def spectra(evaluation: Evaluation) -> Figure:
    """Draw the usual channel of each type, and the one that gained most."""
    freqs, *powers = evaluation.spectra
    types = _types(evaluation)
    row = evaluation.gain.row
    shown = [(f"{k.upper()}, median", k, types == k) for k in dict.fromkeys(types)]
    if len(evaluation.ica.exclude):
        title = f"{_name(evaluation, row)}, with the largest gain"
        shown.append((title, types[row], np.arange(len(types)) == row))
    figure, grid = panels(-(-len(shown) // 2), 2, 1.8)
    for axes, (title, kind, rows) in zip(grid.flat, shown):
        _draw_spectrum(axes, freqs, [np.median(power[rows], 0) for power in powers], kind)
        axes.set_title(title)
    for axes in grid.flat[len(shown) :]:
        axes.remove()
    grid[0, 0].legend(loc="lower right", bbox_to_anchor=(1, 0.95), ncols=2, columnspacing=1)
    return figure


def losses(evaluation: Evaluation, maps: list[Topography]) -> Figure:
    """Draw how much each channel lost, and how much a brain response would lose under it."""
    shown = [
        (f"{one.kind.upper()} removed", one, evaluation.changes.shares_removed) for one in maps
    ]
    lost = 1 - evaluation.response.by_channel
    shown += [("Response lost", one, lost) for one in maps if np.isfinite(lost[one.rows]).any()]
    figure, grid = panels(1, max(len(shown), 3), 1.7, left=1.0)
    for axes, (title, one, shares) in zip(grid.flat, shown):
        own = np.nan_to_num(shares[one.rows])
        one.draw(axes, shares, full=1.0)
        most = _name(evaluation, one.rows[own.argmax()])
        axes.set_title(title, loc="center")
        axes.set_xlabel(f"Median {np.median(own):.0%}; {own.max():.0%} at {most}")
    for axes in grid.flat[len(shown) :]:
        axes.remove()
    return figure


def _draw_levels(axes: Axes, evaluation: Evaluation) -> None:
    changes = evaluation.changes
    factor, unit = unit_of(changes.level_type)
    width = max(1.0, evaluation.duration / _TIMELINE_POINTS)
    bins = (changes.levels[:, 0] // width).astype(int)
    with np.errstate(invalid="ignore"):
        recorded, removed = (
            factor * np.sqrt(np.bincount(bins, levels**2) / np.bincount(bins))
            for levels in changes.levels[:, 1:].T
        )
    times = (np.arange(len(recorded)) + 0.5) * width
    usual = np.nanmedian(recorded)
    axes.semilogy(times, recorded, BEFORE, label="Recorded")
    if len(evaluation.ica.exclude):
        axes.semilogy(times, np.maximum(removed, usual / 100), AFTER, label="Removed")
    axes.set_ylim(usual / 30, max(np.nanmax(recorded), 5 * usual))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set_ylabel(f"{changes.level_type.upper()} ({unit})")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.95), ncols=2)


def _draw_residuals(axes: Axes, evaluation: Evaluation) -> None:
    highest = 1.05
    for (label, residual), colour in zip(evaluation.residuals.items(), (AFTER, MARK, FAULT, GREY)):
        if len(residual.by_stretch):
            name = ARTIFACTS[label].plural.capitalize()
            shares = residual.by_stretch
            axes.stairs(shares, evaluation.edges, baseline=None, color=colour, lw=1.8, label=name)
            highest = max(highest, 1.05 * np.nan_to_num(residual.by_stretch).max())
    axes.set(ylim=(-0.03, highest), yticks=[0, 0.5, 1], ylabel="Residual")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.95), ncols=3)


def _draw_marks(axes: Axes, evaluation: Evaluation) -> None:
    recording, comparison = evaluation.recording, evaluation.comparison
    rows = {}
    for label, found in evaluation.candidates.items():
        name = ARTIFACTS[label].noun.capitalize()
        if label in evaluation.residuals:
            rows[name] = (recording.seconds_at(found.accepted.samples), MARK)
        elif label not in evaluation.events:
            rows[f"{name}-like, left in"] = (recording.seconds_at(found.samples), GREY)
    rows["Marked bad"] = (comparison.marked_seconds, GREY)
    rows["No signal"] = (comparison.dead_seconds, BEFORE)
    for channel in sorted(recording.bad_channels, key=lambda one: -one.share)[:_MOST_FAULTS]:
        starts = recording.seconds_at(channel.spans[:, 0])
        length = np.diff(channel.spans[0])[0] / recording.clock_rate
        rows[literal(str(channel))[:24]] = (np.column_stack([starts, starts + length]), FAULT)
    rows = {name: row for name, row in rows.items() if len(row[0])}
    for place, (times, colour) in enumerate(rows.values()):
        if times.ndim == 1:
            # More marks than pixels would only fill the row.
            step = evaluation.duration / (2 * _TIMELINE_POINTS)
            axes.vlines(np.unique(times // step) * step, place - 0.35, place + 0.35, colour, lw=0.7)
        else:
            spans = np.column_stack([times[:, 0], np.diff(times)[:, 0]])
            axes.broken_barh(spans.tolist(), (place - 0.35, 0.7), color=colour)
    axes.set_yticks(range(len(rows)), list(rows))
    axes.set(ylim=(max(len(rows), 3) - 0.5, -0.5), xlabel="Time (s)")


def timeline(evaluation: Evaluation) -> Figure:
    """Draw the amplitude, the residuals, the events and the faults of the whole recording."""
    parts = [_draw_levels, _draw_residuals, _draw_marks]
    if not any(len(residual.by_stretch) for residual in evaluation.residuals.values()):
        parts.remove(_draw_residuals)
    figure, grid = panels(len(parts), 1, 0.95, left=1.6, sharex=True)
    for axes, draw in zip(grid.flat, parts):
        draw(axes, evaluation)
    grid[0, 0].set_xlim(0, evaluation.duration)
    return figure


def _excerpt_start(evaluation: Evaluation) -> float:
    """Return a time just before an event, or else in the middle of the good data."""
    times = evaluation.changes.levels[:, 0]
    for residual in reversed(evaluation.residuals.values()):
        seconds = evaluation.recording.seconds_at(residual.events.samples)
        times = seconds if len(seconds) else times
    return float(times[len(times) // 2]) - 0.3 * _EXCERPT_SECONDS


def traces(evaluation: Evaluation) -> Figure:
    """Draw unfiltered excerpts of the channel that lost most, and of a usual one."""
    start, types = _excerpt_start(evaluation), _types(evaluation)
    times, old = evaluation.comparison.excerpt(start, _EXCERPT_SECONDS)
    versions = {"Before": (old, BEFORE)}
    if len(evaluation.ica.exclude):
        new = evaluation.comparison.excerpt(start, _EXCERPT_SECONDS, cleaned=True)[1]
        versions["After"] = (new, AFTER)
        sizes = evaluation.changes.shares_removed
        first = "changed most"
    else:
        sizes = np.nan_to_num(old.std(1) / evaluation.recording.scale)
        first = "the largest here"
    ranked = np.argsort(-sizes, kind="stable")
    shown = {ranked[0]: first}
    shown.setdefault(ranked[len(ranked) // 2], "a typical channel")
    figure, grid = panels(len(shown), 1, 1.0, sharex=True)
    for axes, (row, why) in zip(grid.flat, shown.items()):
        factor, unit = unit_of(types[row])
        finite = old[row][np.isfinite(old[row])]
        level = np.median(finite) if len(finite) else 0
        for name, (data, colour) in versions.items():
            axes.plot(times, factor * (data[row] - level), colour, linewidth=0.7, label=name)
        axes.set(title=f"{_name(evaluation, row)}, {why}", ylabel=unit)
    grid[0, 0].legend(loc="lower right", bbox_to_anchor=(1, 0.95), ncols=2)
    grid[-1, 0].set_xlabel("Time (s)")
    return figure


def averages(evaluation: Evaluation, sums: LockedSums) -> Figure:
    """Draw an event-locked average of each channel type, before and after."""
    pair = sums.averages()
    assert pair is not None
    types = _types(evaluation)
    kinds = list(dict.fromkeys(types))
    figure, grid = panels(len(kinds), 2, 1.3, sharex=True, sharey="row")
    for row, kind in zip(grid, kinds):
        factor, unit = unit_of(kind)
        own = types == kind
        for axes, average, word, colour in zip(row, pair, ("Before", "After"), (BEFORE, AFTER)):
            waves = factor * evaluation.recording.scale[own, None] * average.wave[own]
            # The channel that is largest stays in, however many there are.
            waves = waves[np.argsort(-np.ptp(waves, axis=1))[:: -(-len(waves) // MOST_LINES)]]
            lines = [np.column_stack([sums.times, wave]) for wave in waves]
            axes.add_collection(LineCollection(lines, colors=colour, linewidths=0.6))
            axes.autoscale_view()
            axes.set_title(f"{word}: {kind.upper()}")
        row[0].set_ylabel(unit)
    for axes in grid[-1]:
        axes.set_xlabel("Time from the event (s)")
    return figure


def component(
    maps: list[Topography], topography: np.ndarray, times: np.ndarray, trace: np.ndarray
) -> Figure:
    """Draw one component's topography beside its time course."""
    figure, grid = panels(
        1, len(maps) + 1, 1.1, left=1.0, width_ratios=[1] * len(maps) + [6 - len(maps)]
    )
    for axes, one in zip(grid.flat, maps):
        one.draw(axes, topography)
        axes.set_title(one.kind.upper() if len(maps) > 1 else "")
    axes = grid[0, -1]
    axes.plot(times, trace, AFTER, linewidth=0.7)
    axes.set(yticks=[], xlabel="Time (s)")
    axes.spines["left"].set_visible(False)
    return figure
