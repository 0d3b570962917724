"""Read the good stretches of a Raw or Epochs, chunk by chunk."""

import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from itertools import chain
from typing import Any, TypeAlias

import mne
import numpy as np
from scipy import signal

from .._mne_private import buffer_of, event_rate, sample_range
from .._options import bads_option, on_command_line
from .._threads import in_parallel, several_threads
from ..solvers._arrays import block_means, correlation, runs, thinned
from ._signals import EXCERPT_SECONDS, Signals, averaging_step, excerpts

Recording: TypeAlias = mne.io.BaseRaw | mne.BaseEpochs

MISSING = "BAD_missing"
_BREAK = re.compile("edge|boundary|bad.(boundary|acq_skip)", re.IGNORECASE)
_CHUNK_VALUES = 2**19
# Overlapping epochs correlate this well, even where decimation has kept other samples of each.
_LEAST_AGREEMENT, _SHORTEST_OVERLAP, _MOST_PAIRS = 0.7, 8, 8
# Past this many values, single precision halves both memory and time.
_DOUBLE_PRECISION_VALUES = 2**21


def require_recording(inst: Any, *, raw_only: bool = False) -> None:
    """Refuse anything but a Raw or Epochs."""
    if not isinstance(inst, mne.io.BaseRaw if raw_only else Recording):
        raise TypeError(
            f"Expected an MNE Raw{'' if raw_only else ' or Epochs'}, got {type(inst).__name__}. "
            "Open a file with mne_skewbss.read_raw, or wrap an array in mne.io.RawArray."
        )


def threads_for(inst: Any) -> AbstractContextManager[None]:
    """Work on several threads, if the samples are in memory; MNE reads a file on one only."""
    is_in_memory = isinstance(inst, Recording) and inst.preload
    return several_threads(buffer_of(inst).size) if is_in_memory else nullcontext()


def as_slice(picks: np.ndarray) -> slice | np.ndarray:
    """Turn consecutive indices into a slice, which NumPy reads without a copy."""
    return slice(picks[0], picks[-1] + 1) if np.all(np.diff(picks) == 1) else picks


def good_spans(
    raw: mne.io.BaseRaw,
    picks: np.ndarray,
    start: Any = None,
    stop: Any = None,
    skip_bad: bool = True,
    bridging: bool = False,
) -> np.ndarray:
    """Return start and stop of each stretch between bad spans and joins, shape (n, 2).

    As in MNE's fit, a span marked on other channels counts too, unless one channel is read alone.
    A ``bridging`` reader passes over those, and carries on where only some of its channels miss
    samples.
    """
    start, stop = sample_range(raw, start, stop)
    good = np.zeros(raw.n_times, bool)
    good[start:stop] = True
    names = {raw.ch_names[pick] for pick in picks}
    notes = raw.annotations
    joins = []
    onsets = notes.onset - raw.first_time
    edges = np.round(np.c_[onsets, onsets + notes.duration] * raw.info["sfreq"])
    for (first, last), text, channels in zip(
        edges.clip(0, raw.n_times).astype(int), notes.description, notes.ch_names
    ):
        text = text.lower()
        elsewhere = channels and names.isdisjoint(channels)
        if elsewhere and (bridging or len(names) == 1 or text == MISSING.lower()):
            continue
        if bridging and text == MISSING.lower() and channels and not names <= set(channels):
            continue
        if skip_bad and text.startswith("bad"):
            good[first:last] = False
            joins.append(first)
        elif text.startswith(("edge", "boundary")):
            joins.append(first)
    spans = runs(good)
    inner = [join for join in set(joins) if 0 < join < raw.n_times and good[join - 1] & good[join]]
    return np.sort(np.concatenate([spans.ravel(), inner, inner])).astype(int).reshape(-1, 2)


def unbroken_spans(raw: mne.io.BaseRaw) -> np.ndarray:
    """Return start and stop of each stretch between joins and skips, bad or not; shape (n, 2)."""
    notes = raw.annotations
    onsets = notes.onset - raw.first_time
    edges = np.round(np.c_[onsets, onsets + notes.duration] * raw.info["sfreq"])
    is_break = [bool(_BREAK.match(text)) for text in notes.description]
    cuts = np.unique(np.r_[0, edges[is_break].ravel().clip(0, raw.n_times), raw.n_times])
    return np.column_stack([cuts[:-1], cuts[1:]]).astype(int)


def _overlaps_agree(epochs: mne.BaseEpochs, origins: np.ndarray, step: float) -> bool:
    """Tell whether epochs that overlap by their events hold the same samples there."""
    order = np.argsort(origins)
    shifts = np.round(np.diff(origins[order]) / step).astype(int)
    n_times = len(epochs.times)
    pairs = thinned(np.flatnonzero(shifts < n_times - _SHORTEST_OVERLAP), _MOST_PAIRS)
    if not epochs.preload or not len(pairs):
        return True
    data = np.nan_to_num(thinned(buffer_of(epochs)[order[[pairs, pairs + 1]]].swapaxes(2, 3), 8))
    agreements = []
    for first, second, shift in zip(*data, shifts[pairs]):
        pair = signal.detrend([first[shift:].T, second[: n_times - shift].T])
        agreements.append(np.quantile(correlation(*pair), 0.75))
    return bool(np.median(agreements) > _LEAST_AGREEMENT)


def epoch_origins(epochs: mne.BaseEpochs) -> tuple[np.ndarray, float]:
    """Return each epoch's first sample in the recording, and the samples per time point.

    Where the events are mere numbers, as in an EpochsArray, the epochs are laid end to end.
    """
    rate = event_rate(epochs)
    step = rate / epochs.info["sfreq"]
    events = epochs.events[:, 0]
    origins = events + np.round(epochs.times[0] * rate)
    if len(events) > 1 and np.array_equal(events, epochs.selection):
        return events * float(len(epochs.times)), 1.0
    if _overlaps_agree(epochs, origins, step):
        return origins, step
    return np.arange(len(events)) * float(len(epochs.times)), 1.0


def _raw_chunks(
    raw: mne.io.BaseRaw, picks: np.ndarray, span: np.ndarray, multiple: int
) -> Iterator[np.ndarray]:
    size = max(1, _CHUNK_VALUES // len(picks) // multiple) * multiple
    rows = as_slice(picks)
    for start in range(span[0], span[1], size):
        stop = min(start + size, span[1])
        if raw.preload:
            yield buffer_of(raw)[rows, start:stop]
        else:
            yield raw.get_data(picks, start, stop, verbose="error")


def _with_columns(
    chunks: Iterator[np.ndarray], decim: int, average: int
) -> Iterator[tuple[np.ndarray, int]]:
    """Yield each chunk with the column at which it starts, once all are reduced."""
    column = 0
    for chunk in chunks:
        yield chunk, column
        column += chunk[:, ::decim].shape[1] // average


def _refuse_missing(block: np.ndarray, names: list[str], where: str) -> None:
    broken = [name for name, row in zip(names, block) if not np.isfinite(row).all()]
    shown = ", ".join(broken[:8]) + (", ..." if len(broken) > 8 else "")
    how = "" if on_command_line() else " (mne.preprocessing.annotate_nan)"
    raise ValueError(
        f"NaN or infinite values in channel {shown}, first {where}. Mark the span as bad"
        f"{how}, drop the epoch, or add the channel to {bads_option()}."
    )


def read_signals(
    inst: Recording,
    picks: np.ndarray,
    *,
    start: Any = None,
    stop: Any = None,
    decim: int = 1,
    skip_bad: bool = True,
    rate: float | None = None,
    weights: np.ndarray | None = None,
    most_seconds: float | None = None,
    excerpt_seconds: float = EXCERPT_SECONDS,
    allow_nan: bool = False,
    precision: str = "auto",
) -> tuple[Signals, np.ndarray]:
    """Read good samples; return them, and the offset that was taken from each row.

    ``decim`` keeps every nth sample, as MNE's fit does. ``rate`` instead averages samples
    down to that rate or just above. ``weights`` mixes the channels on the way in.
    ``most_seconds`` reads evenly spread excerpts of a longer recording. ``precision`` is
    "single", "exact" (double, and no offset is taken), or "auto" to go by the size.
    """
    require_recording(inst)
    sfreq = inst.info["sfreq"]
    average = averaging_step(sfreq, rate)
    step = average * decim
    segments: Iterator[Iterator[np.ndarray]]
    is_raw = isinstance(inst, mne.io.BaseRaw)
    if is_raw:
        spans = good_spans(inst, picks, start, stop, skip_bad, allow_nan)
        spans = excerpts(spans, sfreq, most_seconds, excerpt_seconds)
        # MNE counts every nth sample across the gaps.
        lengths = spans[:, 1] - spans[:, 0]
        spans[:, 0] += (lengths - np.cumsum(lengths)) % decim
        spans = spans[spans[:, 1] - spans[:, 0] >= average]
        lengths = spans[:, 1] - spans[:, 0]
        scale = 1.0
        origins = spans[:, 0] + float(inst.first_samp)
        segments = (_raw_chunks(inst, picks, span, step) for span in spans)
    else:
        if not inst.preload:
            inst = inst.copy().load_data()
        everything = np.array([[0, len(inst)]])
        per_second = sfreq / len(inst.times)
        chosen = excerpts(everything, per_second, most_seconds, excerpt_seconds)
        index = np.concatenate([np.arange(*span) for span in chosen])
        origins, scale = epoch_origins(inst)
        origins = origins[index]
        lengths = np.full(len(index), len(inst.times))
        segments = (iter([buffer_of(inst)[i, as_slice(picks)]]) for i in index)

    bounds = np.concatenate([[0], np.cumsum(-(-(lengths // average) // decim))]).astype(int)
    if bounds[-1] == 0:
        raise ValueError(
            "No samples are left: bad annotations, start and stop, or dropped epochs cover the "
            "whole recording. Check the annotations or the drop log."
        )
    n_rows = len(picks) if weights is None else len(weights)
    large = n_rows * bounds[-1] > _DOUBLE_PRECISION_VALUES
    single = precision == "single" or (precision == "auto" and large)
    data = np.empty((n_rows, bounds[-1]), np.float32 if single else float)
    origins = origins + scale * (average - 1) / 2
    signals = Signals(data, sfreq / step, bounds, origins, scale * step)

    def reduced(chunk: np.ndarray, column: int) -> np.ndarray:
        if np.iscomplexobj(chunk):
            raise ValueError("The data are complex. Pass them before the Hilbert transform.")
        with np.errstate(invalid="ignore"):
            block = block_means(chunk[:, ::decim], average)
        if not allow_nan and not np.isfinite(block).all():
            first = column + np.argmin(np.isfinite(block).all(0), keepdims=True)
            if is_raw:
                where = f"at {(signals.to_samples(first)[0] - inst.first_samp) / sfreq:.2f} s"
            else:
                where = f"in epoch {index[signals.segment_of(first)[0]]}"
            _refuse_missing(block, [inst.ch_names[pick] for pick in picks], where)
        return block if weights is None else weights @ block

    def store(placed: tuple[np.ndarray, int]) -> None:
        chunk, column = placed
        block = reduced(chunk, column)
        data[:, column : column + block.shape[1]] = block - offset[:, None]

    placed = _with_columns(chain.from_iterable(segments), decim, average)
    first_chunk, _ = next(placed)
    offset = np.zeros(n_rows)
    if precision != "exact":
        # Single precision would lose small signals that ride on a large offset.
        offset = np.nan_to_num(reduced(first_chunk[:, :step], 0)[:, 0], posinf=0, neginf=0)
    in_parallel(store, chain([(first_chunk, 0)], placed))
    return signals, offset


def as_events(samples: np.ndarray, code: int) -> np.ndarray:
    """Return MNE events, shape (n, 3)."""
    samples = np.unique(samples).astype(int)
    return np.column_stack([samples, np.zeros_like(samples), np.full_like(samples, code)])


def copy_annotations(source: mne.io.BaseRaw, target: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Give ``target``, on the same clock, the annotations that concern its channels."""
    notes = source.annotations
    names = set(target.ch_names)
    channels = [[name for name in named if name in names] for named in notes.ch_names]
    keep = [i for i, named in enumerate(notes.ch_names) if channels[i] or not named]
    # Without a date, set_annotations counts from the first sample.
    shift = target.first_time if notes.orig_time is None else 0
    copied = mne.Annotations(
        notes.onset[keep] - shift,
        notes.duration[keep],
        notes.description[keep].tolist(),
        notes.orig_time,
        [channels[i] for i in keep],
    )
    return target.set_annotations(copied, emit_warning=False)


def good_seconds(inst: Recording, picks: np.ndarray) -> float:
    """Return the time that a Raw's good stretches, or all epochs, cover."""
    if isinstance(inst, mne.io.BaseRaw):
        return float(np.diff(good_spans(inst, picks, bridging=True)).sum() / inst.info["sfreq"])
    origins, scale = epoch_origins(inst)
    length = scale * len(inst.times)
    covered = np.minimum(np.diff(np.sort(origins)), length).sum() + length
    return float(covered / scale / inst.info["sfreq"])


def seconds_of(inst: Recording) -> float:
    """Return the length of a Raw, or of all epochs together."""
    is_raw = isinstance(inst, mne.io.BaseRaw)
    return (inst.n_times if is_raw else len(inst.events) * len(inst.times)) / inst.info["sfreq"]
