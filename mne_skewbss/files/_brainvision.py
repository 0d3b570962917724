"""BrainVision triplets, also where they were renamed or their case was changed."""

import re
import shutil
import tempfile
from pathlib import Path, PureWindowsPath
from typing import Any

import mne

from .._mne_private import reopen_from
from ._errors import DamagedError, UnclearError, warn
from ._formats import beside, in_any_case
from ._limits import require_plausible
from ._units import voltage_unit

# Settings that move or reorder the bytes, and that MNE would silently ignore.
_UNREAD_SETTINGS = ("UseBigEndianOrder", "DataOffset", "SegmentHeaderSize", "TrailerSize")


def _setting(text: str, key: str) -> str:
    found = re.search(rf"(?im)^{key}[ \t]*=(.*)", text.partition("[Comment]")[0])
    return found[1].strip() if found else ""


def _part(header: Path, named: str, endings: tuple[str, ...]) -> Path | None:
    """Find the file that a header names or, failing that, the one that is called as it is."""
    name = PureWindowsPath(named.replace("$b", header.stem)).name
    found = in_any_case(header.parent, named) or in_any_case(header.parent, name)
    namesake = beside(header, *endings)
    if namesake and not found:
        warn(f"{header.name} names {name}, which is not there. {namesake.name} is read instead.")
    elif namesake and found and found.stem.lower() != namesake.stem.lower():
        warn(f"{header.name} names {name}, so that file is read instead of {namesake.name}.")
    return found or namesake


def _require_whole(text: str, data: Path, n_channels: int) -> None:
    """MNE takes the length from the file's size, so it cannot tell that an end is missing."""
    size = data.stat().st_size
    if not size:
        raise DamagedError(f"{data.name} is empty")
    bits = re.search(r"\d+", _setting(text, "BinaryFormat"))
    if bits and _setting(text, "DataFormat").upper() == "BINARY":
        held, rest = divmod(size, int(bits[0]) // 8 * n_channels)
        if rest or held < int(_setting(text, "DataPoints") or 0):
            raise DamagedError(f"{data.name} ends early")


def _usual_unit(found: re.Match[str]) -> str:
    return found[1] + (voltage_unit(found[2]) or found[2]).replace("uV", "µV")


def read_brainvision(path: Path, **options: Any) -> mne.io.BaseRaw:
    """Read through a corrected copy of the header; the samples stay where they are."""
    content = path.read_bytes()
    ending = path.suffix.lower()
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", "replace")
    text = text.replace("\r\n", "\n")
    if "overrides" in options:
        return mne.io.read_raw_brainvision(path, **options)
    count = _setting(text, "NumberOfChannels")
    if not count.isdecimal() or not int(count):
        raise DamagedError("its header gives no number of channels")
    require_plausible(int(count))
    for key in _UNREAD_SETTINGS:
        if _setting(text, key).upper() not in ("", "0", "NO"):
            raise UnclearError(
                f"MNE does not support its setting {key}. Export it without that setting."
            )
    data = _part(path, _setting(text, "DataFile"), (".eeg", ".dat"))
    if not data:
        raise FileNotFoundError(f"{_setting(text, 'DataFile')} is missing")
    # The files of a V-Amp hold one channel more than they list.
    _require_whole(text, data, int(count) + (ending == ".ahdr"))
    named = _setting(text, "MarkerFile")
    markers = _part(path, named, (".vmrk", ".amrk")) if named else None
    if named and not markers:
        warn(f"{path.name} names {named}, which is not there, so the markers are missing.")
    with tempfile.TemporaryDirectory() as folder:
        if markers:
            shutil.copyfile(markers, Path(folder, "markers.vmrk"))
        lines = {"Codepage": "UTF-8", "DataFile": data.absolute()}
        lines["MarkerFile"] = "markers.vmrk" if markers else ""
        for key, value in lines.items():
            line = f"{key}={value}".replace("\\", r"\\")
            text = re.sub(rf"(?im)^{key}[ \t]*=.*", line, text, count=1)
        text = re.sub(r"(?m)^(Ch\d+=(?:[^,\n]*,){3})([^,\n]+)", _usual_unit, text)
        header = Path(folder, f"header{ending}")
        header.write_text(text, "utf-8")
        raw = mne.io.read_raw_brainvision(header, **options)
    reopen_from(raw, header, path)
    return raw
