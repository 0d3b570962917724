"""WFDB headers. The wfdb package drops letters such as µ, and stops at dates it does not know."""

import contextlib
import datetime
import re
from dataclasses import dataclass
from pathlib import Path

from ._errors import DamagedError
from ._limits import require_plausible

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_RECORD = re.compile(
    rf"\S+?(?:/(?P<segments>\d+))?\s+(?P<signals>\d+)"
    rf"(?:\s+(?P<rate>{_NUMBER})\S*(?:\s+(?P<frames>\d+)(?P<start>\s.*)?)?)?"
)
_SIGNAL = re.compile(
    r"(?P<file>\S+)\s+(?P<layout>(?P<format>\d+)(?:x(?P<count>\d+))?(?::\d+)?(?:\+(?P<skip>\d+))?)"
    rf"(?:\s+(?P<gain>{_NUMBER}(?:\(-?\d+\))?)(?:/(?P<unit>\S*))?)?"
    r"(?P<integers>(?:\s+-?\d+(?!\S)){0,5})(?:\s+(?P<name>.*))?"
)
_DATES = ("%d/%m/%Y", "%Y-%m-%d", "%d-%b-%Y", "%Y/%m/%d")
# What the specification says of a header that gives no rate.
_DEFAULT_RATE = 250.0


@dataclass
class Signal:
    """One signal line. ``fields`` is all that decoding needs, in the header's own syntax."""

    file: str
    format: int
    per_frame: int
    skip: int
    fields: str
    unit: str
    name: str


@dataclass
class Header:
    """A record, with either signals or the names and lengths of its segments."""

    frame_rate: float
    n_frames: int
    start: datetime.datetime | None
    signals: list[Signal]
    segments: list[tuple[str, int]]


def _start(text: str) -> datetime.datetime | None:
    """Read the time and the date, in either order."""
    clock = re.search(r"(?:(\d+):)?(\d+):(\d+(?:\.\d*)?)", text)
    for word, form in ((word, form) for word in text.split() for form in _DATES):
        with contextlib.suppress(ValueError):
            day = datetime.datetime.strptime(word, form).replace(tzinfo=datetime.UTC)
            hours, minutes, seconds = map(float, clock.groups(0)) if clock else (0, 0, 0)
            return day + datetime.timedelta(hours=hours, minutes=minutes, seconds=seconds)
    return None


def _signal(line: str, index: int) -> Signal:
    found = _SIGNAL.fullmatch(line)
    if not found:
        raise DamagedError(f"{line[:60]!r} is not a valid signal line")
    gain = (found["gain"] or "0").lower().lstrip("+")
    return Signal(
        found["file"],
        int(found["format"]),
        max(1, int(found["count"] or 1)),
        int(found["skip"] or 0),
        f"{found['layout']} {gain}/mV{found['integers']}",
        found["unit"] or "",
        (found["name"] or f"signal {index}").strip(),
    )


def read_header(path: Path) -> Header:
    """Parse a header, and refuse counts that cannot be true."""
    content = path.read_bytes()
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("latin-1")
    lines = [line for line in map(str.strip, text.splitlines()) if line and line[0] != "#"]
    record = _RECORD.fullmatch(lines[0].partition("#")[0].strip()) if lines else None
    if not record:
        raise DamagedError("its first line is not that of a WFDB header")
    n_signals = int(record["signals"])
    rate = float(record["rate"] or _DEFAULT_RATE)
    header = Header(rate, int(record["frames"] or 0), _start(record["start"] or ""), [], [])
    require_plausible(n_signals, rate, header.n_frames)
    n_lines = int(record["segments"] or n_signals)
    body = lines[1 : n_lines + 1]
    if len(body) < n_lines:
        raise DamagedError(f"its header lists {len(body)} of its {n_lines} signals or segments")
    if record["segments"]:
        header.segments = [(line.split()[0], int(line.split()[1])) for line in body]
    else:
        header.signals = [_signal(line, index) for index, line in enumerate(body)]
    return header
