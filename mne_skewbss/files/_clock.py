"""The sampling rate and the lost samples, from a column of times or a counter."""

import contextlib
import datetime
import re
from dataclasses import dataclass

import numpy as np

from ._columns import SECONDS
from ._errors import warn

_DAY = 86400.0
_STAMP = (
    r"^\[?(?P<date>.*?)[ T]*(?:(?P<h>\d+):)?(?P<m>\d+):(?P<s>\d\d)(?:[.,:](?P<part>\d+))?"
    r" ?(?P<half>[AaPp][Mm])? ?(?:Z|UTC|(?P<sign>[-+])(?P<zh>\d\d):?(?P<zm>\d\d)?)?[^:]*$"
)
# Seconds since 1970, from 1973 to 2096: in any unit, only such a clock has values of this size.
_UNIX_TIMES = (1e8, 4e9)
# Our methods need more than 10 Hz, and these signals are seldom sampled at 1000 times that.
_LIKELY_RATES = (10.0, 1e4)
# A late packet has caught up within this many samples; a lost one never does.
_CATCH_UP_SAMPLES = 512


@dataclass
class Clock:
    """The time of each row. ``unit`` is in seconds, and None where the file does not tell."""

    name: str
    times: np.ndarray
    unit: float | None
    is_unix: bool = False


def _day_numbers(dates: list[str], name: str) -> tuple[dict[str, float], bool]:
    """Return each date in seconds since 1970, and whether day and month can be told apart."""
    from dateutil import parser

    readings = []
    for day_first in (False, True):
        with contextlib.suppress(ValueError, OverflowError):
            first = [
                day_first and not re.match(r"\d{4}", date) or "." in date[:3] for date in dates
            ]
            days = [parser.parse(date, dayfirst=bool(one)) for date, one in zip(dates, first)]
            readings.append(tuple(day.replace(tzinfo=datetime.UTC).timestamp() for day in days))
    if not readings:
        return dict.fromkeys(dates, 0.0), False
    shortest = {reading for reading in readings if np.ptp(reading) == min(map(np.ptp, readings))}
    if len(shortest) > 1:
        warn(f"In {name!r}, {dates[0]} may have the day or the month first. The date is left out.")
    return dict(zip(dates, min(shortest))), len(shortest) == 1


def clock_of(name: str, values: np.ndarray, unit: str | None) -> Clock:
    """Read a column of numbers, times of day or dates. A time without a zone is taken as UTC."""
    if values.dtype == float:
        values = np.where(np.isfinite(values), values, np.nan)
        middle = np.nanmedian(values)
        for key in [unit] if unit else ["s", "ms", "us", "ns"]:
            # A device that counts from its own start reaches the lower of these sizes too.
            if _UNIX_TIMES[0] * (1 if unit else 9) < middle * SECONDS[key] < _UNIX_TIMES[1]:
                return Clock(name, values, SECONDS[key], is_unix=True)
        return Clock(name, values, SECONDS[unit] if unit else None)
    import pandas as pd

    parts = pd.Series(values, dtype=object).str.extract(_STAMP)
    hours, minutes, seconds, zone_h, zone_m = (
        parts[key].astype(float).to_numpy() for key in ("h", "m", "s", "zh", "zm")
    )
    dates = [date for date in parts["date"].dropna().unique() if date]
    if dates and np.isnan(hours).all():  # a date is followed by hours and minutes
        hours = minutes
        minutes = seconds
        seconds = seconds * 0
    half = parts["half"].fillna("").astype(str).str.lower().to_numpy()
    hours = np.where(half == "", np.nan_to_num(hours), hours % 12 + 12 * (half == "pm"))
    zone = np.nan_to_num(zone_h) * 3600 + np.nan_to_num(zone_m) * 60
    fraction = ("0." + parts["part"].fillna("0").astype(str)).astype(float).to_numpy()
    times = hours * 3600 + minutes * 60 + seconds + fraction
    times -= np.where(parts["sign"] == "-", -zone, zone)
    if not dates:
        turn = _DAY if parts["h"].notna().any() else 3600.0
        times[np.isfinite(times)] = np.unwrap(times[np.isfinite(times)], period=turn)
        return Clock(name, times, 1.0)
    days, is_sure = _day_numbers(dates, name)
    return Clock(name, times + parts["date"].map(days).to_numpy(float), 1.0, is_sure)


def counted_steps(counter: np.ndarray) -> np.ndarray | None:
    """Return by how many samples each row follows the last, from a counter that may wrap."""
    changes = np.diff(counter)
    if not np.isfinite(counter).all() or len(changes) < 2:
        return None
    step = np.median(changes)
    if not step > 0:
        return None
    if np.mean(changes == step) < 0.8:
        return None  # it counts packets, not samples
    wrapped = np.where(changes < 0, changes + np.ptp(counter) + step, changes)
    return np.round(wrapped / step).clip(1).astype(np.int64)


def _regular_step(changes: np.ndarray) -> float | None:
    """Return the step of a clock that is read at every sample, and errs only by rounding."""
    usual = np.median(changes)
    ordinary = (changes > 0.45 * usual) & (changes < 1.55 * usual)
    late = np.flatnonzero(changes >= 1.55 * usual)
    # Rounding also makes a step look double, but at even intervals.
    rounding = len(late) > max(8, len(changes) / 100) and np.ptp(np.diff(late)) <= 2
    rounding = rounding and changes[late].max() < 2.5 * usual
    if (
        usual <= 0
        or rounding
        or len(late) + ordinary.sum() < len(changes)
        or ordinary.mean() < 0.75
    ):
        return None
    return float(changes[ordinary].mean())


def _lost_behind_jitter(times: np.ndarray, slots: np.ndarray, step: float, span: int) -> np.ndarray:
    """Find where the earliest stamps fall behind for good. Stamps come late, but never early."""
    from scipy.ndimage import maximum_filter1d, minimum_filter1d

    delay = (times - times[0]) / step - slots
    floor = minimum_filter1d(delay, span, mode="nearest", origin=-(span // 2))
    short = max(2, span // 8)
    jitter = np.median(maximum_filter1d(delay, short) - minimum_filter1d(delay, short))
    limit = np.full(len(times) - 1, max(0.75, 0.75 * jitter))
    # At the very end, a late packet has had no time to catch up.
    limit[-short:] = max(limit[0], 2 * jitter, np.max(delay - floor) + 1)
    lost = np.zeros(len(limit), np.int64)
    since = 0
    rises = np.diff(floor)
    for row in np.flatnonzero(rises > limit).tolist():
        # Nor has one just before a loss.
        if rises[row] < min(limit[-1], rises[row : row + short].max() / 2):
            continue
        before = delay[max(since, row + 1 - span) : row + 1].min()
        lost[row] = round(floor[row + 1] - before)
        since = row + 1
    return lost


def timed_steps(
    times: np.ndarray, steps: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float, float]:
    """Add the losses that the clock shows to the ``steps`` that are known.

    Returns the steps, the rows after which the clock was set back, the time from one sample to
    the next, and the relative error of that.
    """
    changes = np.diff(times)
    packet = len(times) / (1 + np.count_nonzero(changes))
    span = int(max(_CATCH_UP_SAMPLES, 8 * packet))
    lag = max(1, min(span // 2, len(times) // 4))
    slots = np.concatenate([[0], np.cumsum(steps)])
    step = float(np.median((times[lag:] - times[:-lag]) / (slots[lag:] - slots[:-lag])))
    if not step > 0:
        return steps, np.zeros(0, int), np.nan, np.nan
    resets = np.flatnonzero(changes < -span / 2 * step)
    changes[resets] = step * steps[resets]
    times = np.concatenate([[0], np.cumsum(changes)])
    regular = _regular_step(changes / steps)
    if regular:
        lost = np.where(changes / steps < 1.55 * regular, 0, np.round(changes / regular) - steps)
    else:
        # Losses lengthen the first estimate of the step, so look again with a better one.
        for _ in range(2):
            lost = _lost_behind_jitter(times, slots, step, span)
            step = _slope(times, slots, lost)
    steps = steps + lost.astype(np.int64)
    step = _slope(times, slots, lost)
    scatter = np.std((changes - steps * step)[lost == 0]) / step
    return steps, resets, step, float(scatter / len(times))


def _slope(times: np.ndarray, slots: np.ndarray, lost: np.ndarray) -> float:
    """Fit one step to the stretches between losses, whose own lengths are less sure."""
    stretch = np.concatenate([[0], np.cumsum(lost > 0)])
    sizes = np.bincount(stretch)
    x, y = (v - (np.bincount(stretch, v) / sizes)[stretch] for v in (slots.astype(float), times))
    return float(x @ y / max(x @ x, 1e-300))


def likely_unit(step: float, first: float, sfreq: float | None) -> str | None:
    """Return the unit of a clock that names none, where only one gives a likely rate."""
    if 2e4 < first < 8e5 and step < 2e-6:
        return "d"  # the dates of a spreadsheet or of MATLAB
    rates = {key: 1 / (step * SECONDS[key]) for key in ("s", "ms", "us", "ns")}
    if sfreq:
        return min(rates, key=lambda key: abs(np.log(rates[key] / sfreq)))
    # A step of 1 is as likely to count samples or whole seconds as milliseconds.
    if abs(step - 1) < 1e-6:
        return None
    low, high = _LIKELY_RATES
    if rates["s"] >= high:
        return "s"
    likely = [key for key, rate in rates.items() if low * 1.001 < rate < high / 1.001]
    # At 1 to 10 Hz, seconds are as likely as milliseconds.
    return likely[0] if likely and not 1 <= rates["s"] <= low * 1.001 else None
