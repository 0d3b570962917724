"""Bring our classes back from disk."""

import json
from pathlib import Path
from typing import Any

import mne

from .._logging import honours_verbose
from .._mne_private import read_ica_extra
from ._atrial import AtrialICA
from ._base import BaseICA
from ._cleaning import AdoptedICA
from ._format import decode
from ._jade import JADE
from ._online import OnlineJADE
from ._phase_lag import PhaseLagICA
from ._skew import SkewICA

_CLASSES: tuple[type[BaseICA], ...] = (
    SkewICA,
    PhaseLagICA,
    AtrialICA,
    JADE,
    OnlineJADE,
    AdoptedICA,
)


@honours_verbose
def read_ica(path: str | Path, *, verbose: Any = None) -> mne.preprocessing.ICA:
    """Read a saved ICA as the class that wrote it.

    Parameters
    ----------
    path : path-like
        An ``-ica.fif`` file.
    verbose : bool | str | int | None
        MNE's log level.

    Returns
    -------
    ica : mne.preprocessing.ICA
        One of this package's classes, or MNE's own for a file that MNE wrote.
    """
    path = Path(path).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"{path} does not exist. Check the path.")
    try:
        plain = mne.preprocessing.read_ica(path)
        extra = read_ica_extra(path)
        if extra is not None:
            json.loads(extra)
    except Exception as error:
        raise ValueError(
            f"{path.name} is not a whole ICA file ({error}). Copy it again, or fit again."
        ) from error
    if extra is None:
        return plain
    content = decode(extra)
    ica = next(cls for cls in _CLASSES if cls._method == content["method"])(**content["options"])
    ica.__dict__.update({**vars(plain), **content["options"]})
    # MNE's own list of names splits those that hold a colon.
    ica.ch_names = ica.info["ch_names"]
    ica.exclude = [int(index) for index in ica.exclude]
    ica._restore(content["state"])
    return ica
