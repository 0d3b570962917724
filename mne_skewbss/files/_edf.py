"""EDF, EDF+ and BDF: what their specifications allow and MNE's reader passes over."""

import contextlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .._mne_private import edf_layout, set_edf_unit
from ._assemble import mark_joins
from ._errors import DamagedError, NoRecordingError, warn
from ._limits import require_plausible
from ._mixed_rates import at_one_rate
from ._units import VOLTS, voltage_unit

_HEADER_BYTES = 256
# Where each field of the signals starts, in bytes for each signal, and its width.
_LABELS, _UNITS, _COUNTS = (0, 16), (96, 8), (216, 8)
_NOTE = re.compile(r"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)\0")


def _decoded(text: bytes) -> str:
    try:
        return text.decode("utf-8")
    except UnicodeDecodeError:
        return text.decode("latin-1")


def _number(field: bytes) -> float:
    try:
        return float(field.split(b"\0")[0].replace(b",", b"."))
    except ValueError:
        raise DamagedError(f"its header has {field.strip()!r} where a number is expected") from None


@dataclass
class _Header:
    labels: list[str]
    units: list[str]
    offsets: np.ndarray  # of each signal within a record, and of the record's end, in bytes
    n_records: int
    seconds: float
    has_pauses: bool
    stated_records: int

    @property
    def note_signals(self) -> list[int]:
        return [i for i, label in enumerate(self.labels) if label[1:] == "DF Annotations"]


def _read_header(path: Path) -> _Header:
    with path.open("rb") as file:
        head = file.read(_HEADER_BYTES)
        if len(head) < _HEADER_BYTES:
            raise DamagedError("it ends inside its header")
        n = int(_number(head[252:256]))
        require_plausible(n)
        fields = file.read(n * _HEADER_BYTES)
        if len(fields) < n * _HEADER_BYTES:
            raise DamagedError("it ends inside its header")
    if _number(head[184:192]) != (n + 1) * _HEADER_BYTES:
        raise DamagedError(f"the size of its header does not match its {n} signals")
    labels, units, counts = (
        [fields[n * start + i * width :][:width].strip(b" \0") for i in range(n)]
        for start, width in (_LABELS, _UNITS, _COUNTS)
    )
    samples = [int(_number(count)) for count in counts]
    offsets = np.cumsum([0, *samples]) * (3 if path.suffix.lower() == ".bdf" else 2)
    stated = int(_number(head[236:244]))
    size = path.stat().st_size - (n + 1) * _HEADER_BYTES
    held = int(size // offsets[-1]) if offsets[-1] > 0 else 0
    names = list(map(_decoded, labels))
    seconds = _number(head[244:252])
    header = _Header(
        names, list(map(_decoded, units)), offsets, held, seconds, head[195:197] == b"+D", stated
    )
    if len(header.note_signals) == n:
        raise NoRecordingError(
            "it holds annotations and no signals. Open it with mne.read_annotations."
        )
    if held < stated or (size and not held) or min(samples) < 0:
        raise DamagedError(f"its header gives {stated} records, and it holds {held}")
    if not held:
        raise NoRecordingError("it has a header but no data. Export it again.")
    require_plausible(n, max(samples) / (seconds or 1))
    return header


def _notes(path: Path, header: _Header) -> Iterator[list[tuple[str, str, str]]]:
    """Yield the onsets, durations and texts in each record; the first is the record's own time."""
    start = (len(header.labels) + 1) * _HEADER_BYTES
    offsets = header.offsets
    with path.open("rb", buffering=0) as file:
        for record in range(header.n_records):
            found = []
            for signal in header.note_signals:
                file.seek(start + record * offsets[-1] + offsets[signal])
                found += _NOTE.findall(_decoded(file.read(offsets[signal + 1] - offsets[signal])))
            yield found


def _annotate(raw: mne.io.BaseRaw, path: Path, header: _Header) -> None:
    """Move the marks from the clock's time to that of the samples, and mark each pause."""
    starts: list[float] = []
    marks: dict[tuple[float, float, str, int], list[str]] = {}
    for found in _notes(path, header):
        following = starts[-1] + header.seconds if starts else 0.0
        starts.append(
            float(found[0][0]) if found and (header.has_pauses or not starts) else following
        )
        for onset, duration, texts in found:
            for text in filter(None, texts.split("\x14")):
                # MNE writes a mark that concerns some channels once for each, as text@@channel.
                bare, _, channel = text.partition("@@")
                named = [channel] if channel in raw.ch_names else []
                key = (float(onset), float(duration or 0), bare if named else text)
                marks.setdefault((*key, -1 if named else len(marks)), []).extend(named)
    clock = np.array(starts)
    jumps = np.diff(clock) - header.seconds
    pauses = np.flatnonzero(np.abs(jumps) > 1 / raw.info["sfreq"])

    def sample_time(times: np.ndarray) -> np.ndarray:
        record = (np.searchsorted(np.maximum.accumulate(clock), times, "right") - 1).clip(0)
        return record * header.seconds + np.minimum(times - clock[record], header.seconds)

    onsets, durations = (np.array([key[field] for key in marks]) for field in (0, 1))
    first = sample_time(onsets)
    last = sample_time(onsets + durations)
    descriptions = [key[2] for key in marks]
    notes = mne.Annotations(first, last - first, descriptions, ch_names=list(marks.values()))
    raw.set_annotations(notes, emit_warning=False)
    mark_joins(raw, (pauses + 1) * header.seconds)
    if len(pauses):
        warn(
            f"{path.name} is discontinuous (EDF+D), with {len(pauses)} gap(s) of "
            f"{jumps[pauses].sum():g} s in all. The gaps are cut out and marked as boundaries, "
            "and each annotation stays with its samples."
        )


def read_edf(path: Path, *, units: str | None = None, **options: Any) -> mne.io.BaseRaw:
    """Read EDF or BDF. ``units`` is that of the channels for which the file gives none."""
    header = _read_header(path)
    preload = options.pop("preload", False)
    stale = header.stated_records != header.n_records
    if stale:
        warn(
            f"The header of {path.name} gives {header.stated_records} records, as when a recording "
            f"is not stopped properly. All {header.n_records} in the file are read."
        )
    if stale or header.has_pauses:
        options["verbose"] = "error"  # MNE would warn of what is mended here
    read = mne.io.read_raw_bdf if path.suffix.lower() == ".bdf" else mne.io.read_raw_edf
    try:
        raw = read(path, **options)
    except Exception as error:
        if "latin1" not in str(error) or "encoding" in options:
            raise
        raw = read(path, encoding="latin1", **options)
    for pick, (place, kind) in enumerate(zip(edf_layout(raw)[0], raw.get_channel_types())):
        unit = voltage_unit(header.units[place] or units or "")
        if unit and kind != "stim":
            set_edf_unit(raw, pick, VOLTS[unit])
    # The specification allows ASCII alone. MNE takes other bytes as Latin-1, also UTF-8.
    with contextlib.suppress(UnicodeError):
        names = {name: name.encode("latin-1").decode() for name in raw.ch_names}
        raw.rename_channels({old: new for old, new in names.items() if old != new})
    whole = at_one_rate(raw)
    if header.note_signals and (header.has_pauses or whole.n_times != raw.n_times):
        _annotate(whole, path, header)
    return whole.load_data() if preload else whole


def read_gdf(path: Path, **options: Any) -> mne.io.BaseRaw:
    """Read GDF, whose channels may differ in rate as those of EDF do."""
    preload = options.pop("preload", False)
    raw = at_one_rate(mne.io.read_raw_gdf(path, **options))
    return raw.load_data() if preload else raw
