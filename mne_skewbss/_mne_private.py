"""Every use of a private MNE name, so that a new MNE release can break one file only."""

import copy
import functools
import re
import unicodedata
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne._fiff.open import _get_next_fname, fiff_open
from mne._fiff.pick import _picks_to_idx
from mne._fiff.tag import read_tag
from mne._fiff.tree import dir_tree_find
from mne._fiff.write import end_block, start_and_end_file, start_block, write_string
from mne.io.constants import FIFF
from mne.preprocessing.ica import _check_start_stop, _write_ica

# A block number that the FIF standard leaves unused; MNE skips blocks it does not know.
_OUR_BLOCK = 31415


def picks_to_indices(info: mne.Info, picks: Any) -> np.ndarray:
    """Resolve ``picks`` as MNE does: bad channels count only where named."""
    return _picks_to_idx(info, picks, allow_empty=True, with_ref_meg=False)


def sample_range(raw: mne.io.BaseRaw, start: Any, stop: Any) -> tuple[int, int]:
    """Resolve ICA's ``start`` and ``stop``: floats are seconds, integers samples."""
    first, last, _ = slice(*_check_start_stop(raw, start, stop)).indices(raw.n_times)
    return first, last


def buffer_of(inst: Any) -> np.ndarray:
    """Return the array that a preloaded container holds, not a copy."""
    return inst._data


def without_annotations(raw: mne.io.BaseRaw, dropped: np.ndarray) -> mne.io.BaseRaw:
    """Return a Raw that shares its samples with ``raw``, and lacks the marked annotations."""
    twin = copy.copy(raw)
    twin._annotations = raw.annotations[np.flatnonzero(~dropped)]
    return twin


def event_rate(epochs: mne.BaseEpochs) -> float:
    """Return the rate at which the events count samples; it survives decimation."""
    return float(np.squeeze(epochs._raw_sfreq))


def file_units(inst: Any) -> dict[str, str]:
    """Return the unit that the file gave each channel; "n/a" for one that is no SI unit."""
    return getattr(inst, "_orig_units", None) or {}


def drop_applied_operators(info: mne.Info) -> None:
    """Forget the projectors and compensation that the data have already been through."""
    with info._unlock():
        info["comps"] = []
        info["projs"] = [proj for proj in info["projs"] if not proj["active"]]


def source_map(ica: mne.preprocessing.ICA) -> tuple[np.ndarray, np.ndarray]:
    """Return ``filters, bias`` with ``sources = filters @ data + bias``, for any ICA."""
    n_channels = len(ica.ch_names)
    with mne.use_log_level("error"):
        scaling = ica._pre_whiten(np.eye(n_channels))
    unmixing = ica.unmixing_matrix_ @ ica.pca_components_[: ica.n_components_]
    mean = np.zeros(n_channels) if ica.pca_mean_ is None else ica.pca_mean_
    return unmixing @ scaling, -unmixing @ mean


class _FifName(str):
    """A channel name that FIF's field of 15 ASCII characters cannot hold.

    MNE cuts names to fit that field, and stores in full those that the cut has changed.
    """

    def __getitem__(self, key: Any) -> str:
        if key != slice(None, 15):
            return super().__getitem__(key)
        return re.sub(r"[^\w .+-]", "", unicodedata.normalize("NFKD", self), flags=re.ASCII)[:15]


def _as_latin1(texts: Sequence[str]) -> list[str]:
    """Spell other characters as references of six digits, the form that MNE reads back."""
    if all(ord(char) < 256 for text in texts for char in text):
        return list(texts)
    return [re.sub(r"[^\0-\xff]|&", lambda c: f"&#{ord(c[0]):06};", text) for text in texts]


def storable(inst: Any) -> Any:
    """Return a shallow copy of a recording or an ICA, whose text survives a FIF file."""
    inst, old = copy.copy(inst), inst.info["ch_names"]
    names = {name: _FifName(*_as_latin1([name])) for name in old if not name.isascii()}
    info = inst.info = inst.info.copy()
    with info._unlock():
        for channel in info["chs"]:
            channel["ch_name"] = names.get(channel["ch_name"], channel["ch_name"])
        info._update_redundant()
        info["bads"] = [names.get(name, name) for name in info["bads"]]
        for data in (projector["data"] for projector in info["projs"]):
            data["col_names"] = [names.get(name, name) for name in data["col_names"]]
        if info["description"]:
            (info["description"],) = _as_latin1([info["description"]])
    if isinstance(inst, mne.preprocessing.ICA):
        inst.ch_names = _as_latin1(inst.ch_names)
        if not fits_fif(info["meas_date"]):
            info.set_meas_date(None)
    elif inst.annotations is not None and not "".join(inst.annotations.description).isascii():
        notes = inst.annotations
        texts = list(map(str, notes.description))
        inst._annotations = notes.copy().rename(dict(zip(texts, _as_latin1(texts))))
    if hasattr(inst, "event_id"):
        inst.event_id = dict(zip(_as_latin1(list(inst.event_id)), inst.event_id.values()))
    return inst


def fits_fif(date: Any) -> bool:
    """Tell whether FIF can hold a date: it counts seconds from 1970 in 32 bits."""
    return date is None or abs(date.timestamp()) < 2**31 - 1


def write_ica(path: Path, ica: mne.preprocessing.ICA, extra: str) -> None:
    """Write MNE's ICA file, and ``extra`` in a block of our own."""
    ica = storable(ica)
    if ica.n_components == 1:
        # MNE's reader refuses this value, and takes the count from the matrices anyway.
        ica.n_components = None
    with start_and_end_file(path) as file:
        _write_ica(file, ica)
        start_block(file, _OUR_BLOCK)
        write_string(file, FIFF.FIFF_DESCRIPTION, extra)
        end_block(file, _OUR_BLOCK)


def read_ica_extra(path: Path) -> str | None:
    """Return the text that :func:`write_ica` added, if there is any."""
    file, tree, _ = fiff_open(path, verbose="error")
    with file:
        blocks = dir_tree_find(tree, _OUR_BLOCK)
        return read_tag(file, blocks[0]["directory"][0].pos).data if blocks else None


def later_parts(path: Path) -> list[Path]:
    """Return the files in which a split FIF file says that it goes on."""
    parts = [path]
    while parts[-1].is_file():
        file, tree, _ = fiff_open(parts[-1], verbose="error")
        with file:
            following = _get_next_fname(file, parts[-1], tree)
        if following is None or Path(following) in parts:
            break
        parts.append(Path(following))
    return parts[1:]


def reopen_like(raw: mne.io.BaseRaw, other: mne.io.BaseRaw) -> None:
    """Give a Raw the file of another, and the arguments with which mne-bids opens it again."""
    raw.filenames = other.filenames
    raw._init_kwargs = other._init_kwargs


def reopen_from(raw: mne.io.BaseRaw, copy: Path, original: Path) -> None:
    """Let a Raw that was read through a temporary copy of a file refer to the original."""
    for key, value in (raw._init_kwargs or {}).items():
        if isinstance(value, str | Path) and Path(value).name == copy.name:
            raw._init_kwargs[key] = original.absolute()


def edf_layout(raw: mne.io.BaseRaw) -> tuple[np.ndarray, np.ndarray, int]:
    """Return each channel's place in the file and its samples in a record, and the records."""
    extras = raw._raw_extras[0]
    places = np.asarray(extras["sel"])
    return places, np.asarray(extras["n_samps"], int)[places], int(extras["n_records"])


def set_edf_unit(raw: mne.io.BaseRaw, pick: int, volts: float) -> None:
    """Say what one physical unit of a channel is worth, before any samples are read."""
    raw._raw_extras[0]["units"][pick] = volts


def read_edf_records(raw: mne.io.BaseRaw, picks: np.ndarray, first: int, last: int) -> np.ndarray:
    """Read whole records of EDF, BDF or GDF channels of one rate, at that rate."""
    count = int(edf_layout(raw)[1][picks[0]])
    native = copy.copy(raw)
    native._raw_extras = [{**raw._raw_extras[0], "max_samp": count}]
    data = np.zeros((len(picks), (last - first) * count))
    cals = raw._cals[picks, None]
    native._read_segment_file(data, picks, 0, int(first) * count, int(last) * count, cals, None)
    return data


def bids_sidecar_readers() -> dict[str, Callable[..., Any]]:
    """Return mne-bids's reader of each sidecar; its public reader insists on opening the data."""
    from mne_bids import dig, read

    return {
        "channels": read._handle_channels_reading,
        "events": read._handle_events_reading,
        "electrodes": dig._read_dig_bids,
        "settings": read._handle_info_reading,
    }


def documented_like(name: str) -> Callable[[Callable], Any]:
    """Give a method the signature and help text of the one in MNE's ICA, but only on first use.

    To look up a ``plot_*`` method of MNE's is to import Matplotlib.
    """

    class Method:
        def __init__(self, function: Callable) -> None:
            self.function = function

        def __get__(self, instance: Any, owner: type | None = None) -> Any:
            original = getattr(mne.preprocessing.ICA, name)
            functools.update_wrapper(self.function, original, ("__doc__",), ())
            return self.function.__get__(instance, owner)

    return Method


class HookedICA(mne.preprocessing.ICA):
    """MNE's ICA, with its private steps routed to two methods that subclasses write."""

    def _unmix(self, inst: Any, start: int, stop: int) -> np.ndarray:
        raise NotImplementedError

    def _subtract(
        self, inst: Any, dropped: np.ndarray, n_pca: int, start: int, stop: int, only: bool
    ) -> None:
        raise NotImplementedError

    def _adopt_matrices(self) -> None:
        self._update_ica_names()
        self.mixing_matrix_ = np.linalg.inv(self.unmixing_matrix_)

    def _transform_raw(
        self, raw: Any, start: Any, stop: Any, reject_by_annotation: bool = False
    ) -> np.ndarray:
        start, stop = sample_range(raw, start, stop)
        sources = self._unmix(raw, start, stop)
        if reject_by_annotation:
            times = raw.get_data([0], start, stop, "omit", return_times=True, verbose="error")[1]
            sources = sources[:, np.round(times * raw.info["sfreq"]).astype(int) - start]
        return sources

    def _transform_epochs(self, epochs: Any, concatenate: bool) -> np.ndarray:
        sources = self._unmix(epochs, 0, len(epochs.times))
        return np.hstack(list(sources)) if concatenate else sources

    def _transform_evoked(self, evoked: Any) -> np.ndarray:
        return self._unmix(evoked, 0, len(evoked.times))

    def _n_pca(self, n_pca_components: Any) -> int:
        if n_pca_components is None:
            n_pca_components = self.n_pca_components
        n_pca = self._check_n_pca_components(n_pca_components)
        if not self.n_components_ <= n_pca <= len(self.pca_components_):
            raise ValueError(
                f"n_pca_components gives {n_pca} components. Choose from "
                f"{self.n_components_} to {len(self.pca_components_)}."
            )
        return int(n_pca)

    def _apply_to(
        self, inst: Any, include: Any, exclude: Any, n_pca_components: Any, start: int, stop: int
    ) -> Any:
        everything = np.arange(self.n_components_)
        only = include is not None and np.size(include) > 0
        named = np.unique(include) if only else np.array(self._check_exclude(exclude), int)
        unknown = np.setdiff1d(named, everything)
        if len(unknown):
            raise ValueError(
                f"There is no component {unknown.tolist()}. "
                f"Choose from 0 to {self.n_components_ - 1}."
            )
        dropped = np.setdiff1d(everything, named) if only else np.sort(named)
        self._subtract(inst, dropped, self._n_pca(n_pca_components), start, stop, only)
        return inst

    def _apply_raw(
        self, raw: Any, include: Any, exclude: Any, n_pca_components: Any, start: Any, stop: Any
    ) -> Any:
        span = sample_range(raw, start, stop)
        return self._apply_to(raw, include, exclude, n_pca_components, *span)

    def _apply_epochs(self, epochs: Any, include: Any, exclude: Any, n_pca_components: Any) -> Any:
        return self._apply_to(epochs, include, exclude, n_pca_components, 0, len(epochs.times))

    def _apply_evoked(self, evoked: Any, include: Any, exclude: Any, n_pca_components: Any) -> Any:
        return self._apply_to(evoked, include, exclude, n_pca_components, 0, len(evoked.times))


class ComputedRaw(mne.io.BaseRaw):
    """A Raw like ``like`` whose samples come from ``read(start, stop)`` when asked for."""

    def __init__(
        self,
        like: mne.io.BaseRaw,
        read: Callable[[int, int], np.ndarray],
        n_times: int | None = None,
    ) -> None:
        super().__init__(
            like.info.copy(),
            first_samps=[like.first_samp],
            last_samps=[like.first_samp + (n_times or like.n_times) - 1],
            raw_extras=[{"read": read, "first": like.first_samp}],
            buffer_size_sec=max(like.buffer_size_sec, 8.0),
            verbose="error",
        )
        self._cals = np.ones(len(like.ch_names))
        self._projector = None
        self._annotations = like.annotations.copy()

    @property
    def times(self) -> np.ndarray:
        """The times of the samples. MNE would start Numba for this one division."""
        times = np.arange(self.n_times, dtype=float)
        times /= self.info["sfreq"]
        return times

    def _read_segment_file(
        self,
        data: np.ndarray,
        idx: Sequence[int],
        fi: int,
        start: int,
        stop: int,
        cals: Any,
        mult: np.ndarray | None,
    ) -> None:
        extras = self._raw_extras[fi]
        block = extras["read"](start - extras["first"], stop - extras["first"])[idx]
        data[:] = block if mult is None else mult @ block
