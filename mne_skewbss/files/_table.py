"""Make a Raw of the columns of a text table or an array."""

import datetime
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace

import mne
import numpy as np

from .._options import option
from ..recording._names import electrode, role
from ..solvers._arrays import fill_gaps
from ._assemble import assemble, mark_joins, unique_names
from ._clock import Clock, clock_of, counted_steps, likely_unit, timed_steps
from ._columns import SECONDS, Table, are_coarse, channel_types, purpose, split_unit, time_unit
from ._errors import NoRecordingError, UnclearError, warn
from ._given import ELECTRODE_TYPES, Given, given_names, given_types
from ._limits import HIGHEST_RATE, MOST_CHANNELS, MOST_VALUES
from ._units import VOLTS, voltage_unit

# The range of a signal within seconds, in volts. Units lie a factor of 1000 apart.
_USUAL_ECG, _USUAL_EEG = 1e-3, 2e-4
# A longer pause is cut out, and not filled.
_LONGEST_GAP_SECONDS = 300.0
# Cheap devices run up to a percent off their nominal rate.
_RATE_TOLERANCE = 0.02
# Crystals err by less than this, so a rate that is this near a whole number is that number.
_CRYSTAL_ERROR = 2e-4
# A rate that is measured from the times agrees with a given one if it lies this near.
_MEASURING_ERROR = 1e-3


@dataclass
class _Column:
    name: str
    unit: str
    values: np.ndarray
    purpose: str
    stated_type: str
    is_sparse: bool


def _columns(table: Table) -> list[_Column]:
    columns = []
    types = table.types or [""] * len(table.columns)
    for heading, unit, values, kind in zip(table.names, table.units, table.columns, types):
        name, own = split_unit(" ".join(heading.split()))
        unit = (own or unit).strip("()[] -")
        is_named = bool(name) and not name.isdecimal()
        is_sparse = values.dtype == float and np.mean(np.isnan(values)) >= 0.5
        use = purpose(name, unit, values, is_named)
        columns.append(_Column(name, unit, values, use, kind, bool(is_sparse)))
    return columns


def _best_clock(columns: list[_Column]) -> Clock | None:
    """Take the finest clock; of equals, one with a unit, and numbers before text."""

    def merit(column: _Column) -> tuple:
        changes = np.mean(column.values[1:] != column.values[:-1])
        unit = time_unit(column.unit or column.name)
        return round(changes, 1), column.values.dtype == float, bool(unit)

    clocks = [column for column in columns if column.purpose == "clock"]
    if not clocks:
        return None
    best = max(clocks, key=merit)
    clock = clock_of(best.name or "time", best.values, time_unit(best.unit or best.name))
    return clock if np.isfinite(clock.times).sum() > 1 else None


def _rate(clock: Clock, step: float, error: float, told: float | None) -> float | None:
    """Return the rate that a clock shows."""
    unit = clock.unit
    key = None if unit else likely_unit(step, np.nanmin(clock.times), told)
    if key:
        unit = SECONDS[key]
        if key != "s" and not told:
            warn(
                f"The column {clock.name!r} names no unit, and is taken to be in {key}, which "
                f"gives {1 / (step * unit):.6g} Hz. If that is wrong, give {option('sfreq', ...)}."
            )
    if not unit:
        return None
    rate = 1 / (step * unit)
    return float(round(rate)) if abs(round(rate) / rate - 1) < max(_CRYSTAL_ERROR, error) else rate


def _chosen_rate(stated: float | None, shown: float | None, given: Given) -> float | None:
    """Choose among the rate that the file states, that of its times, and the user's."""
    if stated and shown and abs(shown / stated - 1) > _RATE_TOLERANCE:
        conflict = f"states {stated:g} Hz, but its times show {shown:.5g} Hz"
        if not given.sfreq:
            raise UnclearError(f"it {conflict}. Choose with {option('sfreq', ...)}.")
        if "sfreq" in given.fill_only or abs(shown / given.sfreq - 1) > _RATE_TOLERANCE:
            warn(f"The file {conflict}. It is read with {given.spelled('sfreq')} as asked.")
        return given.sfreq
    own = stated or shown
    if not (own and given.sfreq):
        return own or given.sfreq
    if own == given.sfreq or (not stated and abs(own / given.sfreq - 1) < _MEASURING_ERROR):
        return given.sfreq
    if "sfreq" in given.fill_only:
        given.say_unused("sfreq", f"The file has its own rate of {own:.5g} Hz")
        return own
    warn(f"The file shows {own:.5g} Hz, but is read with {given.spelled('sfreq')} as asked.")
    return given.sfreq


def _timing(
    columns: list[_Column], clock: Clock | None, given: Given, stated: float | None
) -> tuple[float, np.ndarray, np.ndarray]:
    """Return the rate, each row's sample, and the rows after which time jumps."""
    counted = (counted_steps(c.values) for c in columns if c.purpose == "counter")
    ones = np.ones(len(columns[0].values) - 1, np.int64)
    steps = max((one for one in counted if one is not None), key=np.sum, default=ones)
    shown = None
    joins = np.zeros(0, int)
    why = "it gives no sampling rate, and has no column of times"
    if clock:
        times = clock.times.copy()
        fill_gaps(times[None], np.isnan(times)[None])
        steps, joins, step, error = timed_steps(times, steps)
        why = f"the times in {clock.name!r} do not rise steadily"
        if step > 0 and np.mean(steps > 1) < 0.25:
            why = f"{clock.name!r} steps by {step:g}, which could be seconds, milliseconds or other"
            may_count_samples = not clock.unit and abs(step - 1) < 1e-6
            if not may_count_samples:
                shown = _rate(clock, step, error, stated or given.sfreq)
        else:
            steps = ones
            joins = joins[:0]
    sfreq = _chosen_rate(stated, shown, given)
    if not sfreq or sfreq > HIGHEST_RATE:
        raise NoRecordingError(f"{why}. Give the rate in Hz with {option('sfreq', ...)}.")
    joins = np.union1d(joins, np.flatnonzero(steps > _LONGEST_GAP_SECONDS * sfreq + 1))
    steps[joins] = 1
    if len(joins):
        warn(
            f"Time jumps back, or on by over {_LONGEST_GAP_SECONDS:g} s, in {len(joins)} place(s). "
            "The pieces are joined, and the joins marked as boundaries."
        )
    return sfreq, np.concatenate([[0], np.cumsum(steps)]), joins


def _likely_voltage(signals: list[np.ndarray], usual: float, sfreq: float) -> str:
    """Choose the unit that brings the signals nearest to their usual size."""
    ranges = []
    for values in (values[np.isfinite(values)] for values in signals):
        size = max(1, min(len(values), int(2 * sfreq)))
        pieces = values[: len(values) // size * size].reshape(-1, size)
        ranges += [np.median(np.ptp(pieces, axis=1))] if len(pieces) else []
    ranges = [one for one in ranges if one > 0]
    if not ranges:
        return "uV"
    return min(("V", "mV", "uV"), key=lambda u: abs(np.log(np.median(ranges) * VOLTS[u] / usual)))


def _scales(
    signals: list[_Column], kinds: list[str], given: Given, stated: str, sfreq: float
) -> np.ndarray:
    """Return what each signal's values are worth in volts; 1 for what is no voltage."""
    found = [voltage_unit(signal.unit) for signal in signals]
    electric = [index for index, kind in enumerate(kinds) if kind in ELECTRODE_TYPES]
    for index in electric:
        found[index] = found[index] or voltage_unit(stated)
    others = sorted({str(found[index]) for index in electric if found[index]} - {given.units})
    overrules = bool(given.units) and "units" not in given.fill_only
    if others and overrules:
        warn(f"The file says {others[0]}, but is read with {given.spelled('units')} as asked.")
    elif others and given.units:
        given.say_unused("units", f"The file says {others[0]}")
    undecided = [index for index in electric if overrules or not found[index]]
    for is_ecg, usual in ((False, _USUAL_EEG), (True, _USUAL_ECG)):
        group = [index for index in undecided if (kinds[index] == "ecg") == is_ecg]
        if not group:
            continue
        unit = given.units or _likely_voltage([signals[i].values for i in group], usual, sfreq)
        if not given.units:
            warn(
                "The file names no unit. From their amplitude, its "
                f"{'leads' if is_ecg else 'signals'} are assumed to be in "
                f"{unit.replace('u', 'µ')}. If that is wrong, give {option('units', ...)}."
            )
        for index in group:
            found[index] = unit
    return np.array([VOLTS[unit] if unit else 1.0 for unit in found])


def _for_signals(given: Given, columns: list[_Column]) -> Given:
    """Of a list with an entry for every column, even the times, keep those of the signals."""

    def kept(listed: Sequence[str] | None) -> Sequence[str] | None:
        if not listed or len(listed) != len(columns):
            return listed
        return [word for word, column in zip(listed, columns) if column.purpose == "signal"]

    return replace(given, names=kept(given.names), types=kept(given.types))


def _types_by_name(names: list[str], signals: list[_Column]) -> list[str]:
    kinds = channel_types(names, [s.unit for s in signals], [s.values for s in signals])
    # A stream that calls all of its channels EEG often holds other sensors too.
    names_tell_more = "eeg" in kinds and all(signal.stated_type == "eeg" for signal in signals)
    for index, (name, signal) in enumerate(zip(names, signals)):
        stated = signal.stated_type
        is_refuted = stated == "eeg" and (names_tell_more or role(name))
        is_known = role(name) or electrode(name) or voltage_unit(signal.unit)
        if stated in ELECTRODE_TYPES and not is_refuted:
            kinds[index] = stated
        elif stated not in ("", "eeg", "exg") and not is_known:
            kinds[index] = "misc"
    return kinds


def _names_and_types(columns: list[_Column], given: Given) -> tuple[list[str], list[str]]:
    """Name and type the signals: by the file, by their values, and by what the user gave."""
    given = _for_signals(given, columns)
    signals = [column for column in columns if column.purpose == "signal"]
    is_bare = not any(signal.name for signal in signals)
    own = [signal.name or f"ch{number}" for number, signal in enumerate(signals, 1)]
    kinds = _types_by_name(own, signals)
    if is_bare:
        is_other = are_coarse([signal.values for signal in signals])
        is_sparse = np.array([signal.is_sparse for signal in signals])
        is_other |= is_sparse & ~is_sparse.all()
    else:
        is_other = np.array([not signal.name for signal in signals])
    kinds = ["misc" if other else kind for kind, other in zip(kinds, is_other)]
    names = given_names(own, kinds, given, is_bare)
    for index, kind in enumerate(_types_by_name(names, signals)):
        if names[index] != own[index]:
            kinds[index] = kind
    # Beside an EEG cap EXG means a spare input, but on OpenBCI's boards it is the EEG itself.
    names = [
        re.sub(r"(?i)^exg", "EEG", name) if kind == "eeg" and role(name) else name
        for name, kind in zip(names, kinds)
    ]
    return names, given_types(names, kinds, given, is_bare)


def _add_markers(raw: mne.io.BaseRaw, table: Table, slots: np.ndarray, joins: np.ndarray) -> None:
    """Put markers that have times of their own on the samples of those times."""
    assert table.times is not None
    times = np.array([time for time, _ in table.markers])
    texts = np.array([text for _, text in table.markers])
    samples = np.full(len(times), np.nan)
    for stamps, own in zip(np.split(table.times, joins + 1), np.split(slots, joins + 1)):
        if len(own) < 2:
            continue
        # The stamps jitter, and the samples do not.
        step, start = np.polyfit(own - own[0], stamps - stamps[0], 1)
        places = own[0] + (times - stamps[0] - start) / step
        inside = (places > own[0] - 1) & (places < own[-1] + 1)
        samples[inside] = places[inside].clip(own[0], own[-1])
    placed = np.isfinite(samples)
    raw.annotations.append(samples[placed] / raw.info["sfreq"], 0.0, texts[placed].tolist())
    if not placed.all():
        warn(f"{np.sum(~placed)} marker(s) lie outside the time of the signals, and are left out.")


def _text_marks(values: np.ndarray, rows: np.ndarray, times: np.ndarray) -> mne.Annotations:
    """Return one annotation for each run of equal text; ``rows`` maps them to the samples."""
    edges = np.flatnonzero(np.concatenate([[True], values[1:] != values[:-1], [True]]))
    first = edges[:-1][values[edges[:-1]] != ""]
    last = edges[1:][values[edges[:-1]] != ""] - 1
    texts = [unicodedata.normalize("NFC", " ".join(text.split())) for text in values[first]]
    return mne.Annotations(times[rows[first]], times[rows[last]] - times[rows[first]], texts)


def _start(clock: Clock | None) -> datetime.datetime | None:
    if not (clock and clock.is_unix and clock.unit):
        return None
    seconds = clock.times[np.isfinite(clock.times)][0] * clock.unit
    return datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC) + datetime.timedelta(seconds=seconds)


def _sample_rows(columns: list[_Column], clock: Clock | None) -> np.ndarray:
    """Mark the rows that are samples, and not just a marker or an empty line."""
    empty = ~np.any([np.isfinite(c.values) for c in columns if c.purpose == "signal"], 0)
    texts = [c.values != "" for c in columns if c.purpose == "marker" and c.values.dtype != float]
    no_sample = np.any([np.zeros_like(empty), *texts], 0)
    if clock:
        no_sample |= np.isnan(clock.times)
    keep = ~(empty & no_sample)
    # A last row without a time holds totals.
    keep[-1] &= clock is None or bool(np.isfinite(clock.times[-1]))
    return keep


def table_as_raw(table: Table, given: Given) -> mne.io.RawArray:
    """Type and scale the signals, and lay the rows out in time."""
    if len(table.columns) > MOST_CHANNELS:
        raise UnclearError(f"it has {len(table.columns)} channels; the limit is {MOST_CHANNELS}.")
    columns = _columns(table) if len(table.columns[0]) > 1 else []
    signals = [column for column in columns if column.purpose == "signal"]
    if not signals:
        raise NoRecordingError("none of its columns is a signal.")
    clock = _best_clock(columns) if table.times is None else Clock("time", table.times, 1.0)
    if clock and np.mean(np.diff(clock.times) <= 0) > 0.99 and clock.times[-1] < clock.times[0]:
        clock.times = clock.times[::-1]  # the newest row comes first
        for column in columns:
            column.values = column.values[::-1]
    keep = _sample_rows(columns, clock)
    if keep.sum() < 2:
        raise NoRecordingError("it has fewer than two samples.")
    texts = [c.values for c in columns if c.purpose == "marker" and c.values.dtype != float]
    for column in columns:
        column.values = column.values if keep.all() else column.values[keep]
    if clock:
        clock.times = clock.times[keep]
    sfreq, slots, joins = _timing(columns, clock, given, table.sfreq)

    names, kinds = _names_and_types(columns, given)
    scales = _scales(signals, kinds, given, table.unit, sfreq)
    codes = [c for c in columns if c.purpose == "marker" and c.values.dtype == float]
    if (len(signals) + len(codes)) * (int(slots[-1]) + 1) > MOST_VALUES:
        raise UnclearError(f"with its gaps it has over {MOST_VALUES:,} values, which is the limit.")
    data = np.full((len(signals), slots[-1] + 1), np.nan)
    for row, signal, kind, scale in zip(data, signals, kinds, scales):
        values = signal.values * scale
        missing = ~np.isfinite(values)
        if (
            kind not in ELECTRODE_TYPES and missing.mean() >= 0.5
        ):  # a slower sensor fills fewer rows
            fill_gaps(values[None], missing[None])
        row[slots] = values
    every = unique_names(names + [code.name or "Marker" for code in codes])
    raw = assemble(data, every[: len(names)], kinds, sfreq, _start(clock))
    if codes:
        marks = np.zeros((len(codes), raw.n_times))
        marks[:, slots] = np.nan_to_num([code.values for code in codes], posinf=0, neginf=0)
        info = mne.create_info(every[len(names) :], sfreq, "stim")
        raw.add_channels([mne.io.RawArray(marks, info, verbose="error")], force_update_info=True)
    for values in texts:
        notes = _text_marks(values, (np.cumsum(keep) - 1).clip(0), slots / sfreq)
        raw.annotations.append(notes.onset, notes.duration, notes.description)
    if table.markers:
        _add_markers(raw, table, slots, joins)
    mark_joins(raw, slots[joins + 1] / sfreq)
    return raw
