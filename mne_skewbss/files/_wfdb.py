"""WFDB records as Raw."""

import tempfile
from pathlib import Path

import mne
import numpy as np

from .._mne_private import ComputedRaw
from ..recording._names import electrode, role
from ..solvers._arrays import fill_gaps
from ._assemble import assemble, unique_names
from ._errors import DamagedError, NoRecordingError, warn
from ._formats import in_any_case, link_or_copy
from ._limits import require_plausible
from ._units import VOLTS, voltage_unit
from ._wfdb_header import Header, Signal, read_header

_ELECTRIC = ("ecg", "eeg", "eog", "emg")
_PRESSURES = ("abp", "art", "bp", "cvp", "pap", "icp")
_FRAMES_AT_ONCE = 2**20
# Of each uncompressed format.
_BYTES = {8: 1, 16: 2, 24: 3, 32: 4, 61: 2, 80: 1, 160: 2, 212: 3 / 2, 310: 4 / 3, 311: 4 / 3}


def _kind(signal: Signal) -> str:
    implied = role(signal.name)
    if signal.unit and not voltage_unit(signal.unit):
        return "resp" if implied == "resp" else "misc"
    if implied:
        return "misc" if implied == "stim" else implied
    if signal.name.lower() in _PRESSURES:
        return "misc"
    return "eeg" if "eeg" in signal.name.lower() or electrode(signal.name) else "ecg"


def _scale(signal: Signal) -> float:
    """Return a value's worth in volts. No unit means millivolts, but only for an electrode."""
    unit = voltage_unit(signal.unit or ("mV" if _kind(signal) in _ELECTRIC else ""))
    return VOLTS[unit] if unit else 1.0


def _beside(path: Path, name: str) -> Path:
    found = in_any_case(path.parent, name)
    if not found:
        raise FileNotFoundError(f"{name} is missing")
    return found


def _decode(file: Path, signals: list[Signal], n_frames: int, **span: int) -> list[np.ndarray]:
    """Return the signals of one file, each at its own rate and with NaN for missing samples."""
    import wfdb

    frame = _BYTES.get(signals[0].format, 0) * sum(signal.per_frame for signal in signals)
    if file.stat().st_size < signals[0].skip + int(frame * max(1, n_frames)):
        raise DamagedError(f"{file.name} ends early")
    with tempfile.TemporaryDirectory() as folder:
        link_or_copy(file, Path(folder, "plain.dat"))
        lines = [f"plain {len(signals)} 1 {n_frames or ''}"]
        lines += [f"plain.dat {signal.fields}" for signal in signals]
        Path(folder, "plain.hea").write_text("\n".join([*lines, ""]), "ascii")
        return wfdb.rdrecord(str(Path(folder, "plain")), smooth_frames=False, **span).e_p_signal


def _upsampled(samples: np.ndarray, count: int, fastest: int) -> np.ndarray:
    if count == fastest:
        return samples
    from scipy.signal import resample_poly

    missing = np.isnan(samples)
    fill_gaps(samples[None], missing[None])
    level = samples.mean()
    fine = resample_poly(samples - level, fastest, count, padtype="edge") + level
    fine[missing[np.arange(len(fine)) * count // fastest]] = np.nan
    return fine


def _read_segment(path: Path, header: Header, fastest: int, **span: int) -> dict[int, np.ndarray]:
    """Return the samples of each signal that has any, in volts where it has a voltage."""
    found = {}
    for name in dict.fromkeys(s.file for s in header.signals if s.format and s.file != "~"):
        indices, signals = zip(*((i, s) for i, s in enumerate(header.signals) if s.file == name))
        decoded = _decode(_beside(path, name), list(signals), header.n_frames, **span)
        for index, signal, samples in zip(indices, signals, decoded):
            found[index] = _upsampled(samples * _scale(signal), signal.per_frame, fastest)
    return found


def _segments(path: Path, header: Header) -> list[Header]:
    """Return the header of each segment; one without signals is a pause."""
    parts = []
    for name, n_frames in header.segments:
        pause = Header(header.frame_rate, n_frames, None, [], [])
        parts.append(pause if name == "~" else read_header(_beside(path, f"{name}.hea")))
        parts[-1].n_frames = n_frames
    return parts


def _is_long_and_plain(header: Header) -> bool:
    """Tell whether a record is worth reading in pieces, and any piece can be read alone."""
    # Format 8 stores differences.
    plain = (
        s.per_frame == 1 and s.format in _BYTES and s.format != 8 and s.file != "~"
        for s in header.signals
    )
    return not header.segments and all(plain) and header.n_frames > _FRAMES_AT_ONCE


class _Pieces:
    """Reads any span of a long record. It is a class so that a Raw can be pickled."""

    def __init__(self, path: Path, header: Header) -> None:
        self.path = path.absolute()
        self.header = header
        self._latest: dict[int, np.ndarray] = {}

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_latest": {}}

    def piece(self, number: int) -> np.ndarray:
        samples = self._latest.get(number)
        if samples is None:
            first = number * _FRAMES_AT_ONCE
            last = min(first + _FRAMES_AT_ONCE, self.header.n_frames)
            found = _read_segment(self.path, self.header, 1, sampfrom=first, sampto=last)
            samples = np.array([found[index] for index in range(len(self.header.signals))])
            # A span may lie across two pieces.
            self._latest = dict([*self._latest.items(), (number, samples)][-2:])
        return samples

    def __call__(self, start: int, stop: int) -> np.ndarray:
        data = np.empty((len(self.header.signals), stop - start))
        for number in range(start // _FRAMES_AT_ONCE, -(-stop // _FRAMES_AT_ONCE)):
            offset = number * _FRAMES_AT_ONCE - start
            part = self.piece(number)[:, max(-offset, 0) : stop - start - offset]
            data[:, max(offset, 0) : max(offset, 0) + part.shape[1]] = part
        return data


def _read_in_pieces(path: Path, header: Header, names: list[str], preload: bool) -> mne.io.BaseRaw:
    """Never hold more than the result. Without missing samples, that can stay on disk too."""
    read = _Pieces(path, header)
    described = names, list(map(_kind, header.signals)), header.frame_rate, header.start
    numbers = range(-(-header.n_frames // _FRAMES_AT_ONCE))
    if preload or any(np.isnan(read.piece(number)).any() for number in numbers):
        return assemble(read(0, header.n_frames), *described)
    return ComputedRaw(assemble(read(0, 2), *described), read, header.n_frames)


def read_wfdb(path: Path, preload: bool = True) -> mne.io.BaseRaw:
    """Read a record at the rate of its fastest signal."""
    header = read_header(path)
    parts = _segments(path, header) or [header]
    signals = next((part.signals for part in parts if part.signals), [])
    if not signals:
        raise NoRecordingError("it describes a record without signals.")
    # A first segment without samples lists all signals, of which each later one has some.
    by_name = bool(header.segments) and not parts[0].n_frames
    fastest = max(signal.per_frame for part in parts for signal in part.signals)
    sfreq = header.frame_rate * fastest
    names = unique_names([signal.name for signal in signals])
    require_plausible(len(names), sfreq, fastest * sum(part.n_frames for part in parts))
    if _is_long_and_plain(header):
        return _read_in_pieces(path, header, names, preload)
    blocks = []
    units = dict[str, set[str]]()
    for part in parts[by_name:]:
        found = _read_segment(path, part, fastest)
        length = part.n_frames * fastest or min(map(len, found.values()), default=0)
        blocks.append(np.full((len(names), length), np.nan))
        own = unique_names([signal.name for signal in part.signals]) if by_name else names
        for index, samples in found.items():
            if own[index] not in names:
                raise DamagedError(f"a segment holds {own[index]}, which the layout does not list")
            blocks[-1][names.index(own[index])] = samples[:length]
            unit = part.signals[index].unit
            units.setdefault(own[index], set()).add("V" if voltage_unit(unit or "V") else unit)
    changing = [name for name, seen in units.items() if len(seen) > 1]
    if changing:
        warn(f"The unit of {', '.join(changing)} changes between the segments of {path.name}.")
    data = blocks[0] if len(blocks) == 1 else np.hstack(blocks)
    if not data.size:
        raise NoRecordingError("it lists signals, but no samples. Open the record that uses it.")
    return assemble(data, names, list(map(_kind, signals)), sfreq, header.start)
