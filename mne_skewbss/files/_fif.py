"""FIF files of continuous data or epochs."""

import gzip
import struct
from pathlib import Path
from typing import Any

import mne
from mne.io.constants import FIFF

from ..recording._reading import Recording
from ._errors import DamagedError, NoRecordingError
from ._limits import require_plausible

_TAG = struct.Struct(">iIii")
_CONTINUOUS = {FIFF.FIFFB_RAW_DATA, FIFF.FIFFB_CONTINUOUS_DATA, FIFF.FIFFB_IAS_RAW_DATA}
_USUAL_ENDINGS = ("raw.fif", "_sss.fif", "_tsss.fif", "_meg.fif", "_eeg.fif", "epo.fif")


def _blocks(path: Path) -> set[int]:
    """Return the kinds of block in a file. MNE would only warn that one is never closed."""
    found = set()
    depth = 0
    position = 0
    with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
        while True:
            head = file.read(_TAG.size + 4)
            if len(head) < _TAG.size:
                break
            kind, _, size, following = _TAG.unpack_from(head)
            if position == 0 and kind != FIFF.FIFF_FILE_ID:
                raise DamagedError("it has no FIF header")
            value = int.from_bytes(head[_TAG.size :], "big", signed=True)
            if kind == FIFF.FIFF_NCHAN:
                require_plausible(value)
            found |= {value} if kind == FIFF.FIFF_BLOCK_START else set()
            depth += (kind == FIFF.FIFF_BLOCK_START) - (kind == FIFF.FIFF_BLOCK_END)
            if following < 0:
                return found
            if size < 0 or 0 < following <= position:
                break
            position = following or position + _TAG.size + size
            file.seek(position)
    if depth or not found:
        raise DamagedError(f"{path.name} ends in the middle of its content")
    return found


def read_fif(path: Path, **options: Any) -> Recording:
    """Read a Raw or Epochs, whatever the file is called."""
    blocks = _blocks(path)
    if not path.name.removesuffix(".gz").endswith(_USUAL_ENDINGS):
        options["verbose"] = "error"  # MNE would warn of the name
    if FIFF.FIFFB_MNE_EPOCHS in blocks:
        return mne.read_epochs(path, **options)
    if not blocks & _CONTINUOUS:
        raise NoRecordingError(
            "it holds neither continuous data nor epochs, but something else, such as an average "
            "or an ICA. Give the recording itself."
        )
    raw = mne.io.read_raw_fif(path, **{"allow_maxshield": True, **options})
    for part in raw.filenames[1:]:
        _blocks(Path(part))
    return raw
