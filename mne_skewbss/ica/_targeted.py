"""Subtract the waveforms of artefacts, piece by piece.

The pieces lie on a grid that the recording alone fixes, so the result is the same however a
caller cuts it up. Neighbouring pieces fade into each other.
"""

from itertools import pairwise
from typing import NamedTuple

import mne
import numpy as np

from .._mne_private import buffer_of
from .._threads import in_parallel, n_threads
from ..recording._channels import picks_of
from ..recording._prepared import PreparedRecording
from ..recording._reading import Recording, as_slice, unbroken_spans
from ..recording._signals import Signals
from ..solvers._arrays import runs
from ..solvers._filters import zero_phase
from ..sources._kinds import ARTIFACTS
from ..sources._removal import Removal, Stretch
from ._projection import TILE_COLUMNS, Tiles

# A piece is read with a margin, in which any event that reaches into it can be seen whole.
_PIECE_SECONDS, _MARGIN_SECONDS, _FADE_SECONDS = 120.0, 9.0, 1.0
_SHORTEST_SECONDS = 0.1
# MNE's filters pass their nominal edges whole, and ours are 3 dB down there.
_EDGE_ALLOWANCE = 1.2


class Piece(NamedTuple):
    """Part of an unbroken span, in samples of a Raw or of one epoch."""

    epoch: int
    span: tuple[int, int]
    start: int
    stop: int


def _pieces(inst: Recording) -> list[Piece]:
    """Cut at every join. A span that is marked bad is cleaned like the rest."""
    if not isinstance(inst, mne.io.BaseRaw):
        spans = [(epoch, 0, len(inst.times)) for epoch in range(len(inst))]
    else:
        spans = [(0, first, last) for first, last in unbroken_spans(inst).tolist()]
    sfreq = inst.info["sfreq"]
    fade = round(_FADE_SECONDS * sfreq)
    pieces = []
    for epoch, first, last in spans:
        count = max(1, round((last - first) / (_PIECE_SECONDS * sfreq)))
        for start, stop in pairwise(np.linspace(first, last, count + 1).astype(int).tolist()):
            pieces.append(
                Piece(epoch, (first, last), max(start - fade, first), min(stop + fade, last))
            )
    return pieces


class Subtraction:
    """Some removals, at work on one recording.

    ``band`` holds the edges of a filter that the data have been through since the fit.
    """

    def __init__(
        self,
        inst: Recording,
        picks: np.ndarray,
        removals: list[Removal],
        band: tuple[float | None, float | None] = (None, None),
    ) -> None:
        self.inst = inst
        self.picks = picks
        self.sfreq = inst.info["sfreq"]
        self.is_raw = isinstance(inst, mne.io.BaseRaw)
        low, high = band
        self.band = (low and low / _EDGE_ALLOWANCE, high and high * _EDGE_ALLOWANCE)
        ordered = sorted(removals, key=lambda removal: removal.turn)
        self.removals = [one.for_band(*self.band) if any(band) else one for one in ordered]
        self.topographies = np.hstack([removal.topographies for removal in self.removals])
        filters = [removal.filters for removal in self.removals]
        self._first_rows = np.cumsum([0, *map(len, filters)])[:-1]
        # The last row shows where any channel is missing.
        self._filters = np.vstack([*filters, np.ones(len(picks))])
        self._tiles = Tiles(picks, self.topographies)
        self._lead_picks = picks_of(inst.info, "ecg"), picks_of(inst.info, "eog")
        recording = PreparedRecording(inst, picks)
        self._marks = {
            one.label: recording.marked(ARTIFACTS[one.label].marked_as)
            - getattr(inst, "first_samp", 0)
            for one in removals
        }
        self.pieces = _pieces(inst)
        self._extents = np.array([(piece.start, piece.stop) for piece in self.pieces])
        self._held: dict[int, np.ndarray] = {}

    def _read(self, picks: np.ndarray, epoch: int, start: int, stop: int) -> np.ndarray:
        if not self.inst.preload:
            return self.inst.get_data(picks, start, stop, verbose="error")
        data = buffer_of(self.inst) if self.is_raw else buffer_of(self.inst)[epoch]
        return data[as_slice(picks), start:stop]

    def _waveforms(self, stretch: Stretch, sources: np.ndarray) -> np.ndarray:
        """Run each removal on what those before it have left of its ``sources``."""
        waves = np.empty((self.topographies.shape[1], stretch.channels.n_columns))
        n_done = 0
        for removal, rows in zip(self.removals, np.split(sources, self._first_rows[1:])):
            if n_done:
                rows = rows - removal.filters @ self.topographies[:, :n_done] @ waves[:n_done]
            own = removal.waveforms(stretch.channels.holding(rows - rows[:, :1]), stretch)
            waves[n_done : n_done + len(own)] = own
            n_done += len(own)
        # Nothing is written into a band that a filter has emptied.
        return zero_phase(waves, self.sfreq, self.band[0], None) if self.band[0] else waves

    def _waves(self, piece: Piece) -> np.ndarray:
        """Return the wave of each topography; nothing where a sample is missing."""
        margin = round(_MARGIN_SECONDS * self.sfreq)
        first, last = piece.span
        low = max(piece.start - margin, first)
        high = min(piece.stop + margin, last)
        data = self._read(self.picks, piece.epoch, low, high)
        waves = np.zeros((self.topographies.shape[1], high - low))
        with np.errstate(invalid="ignore"):
            mixed = self._filters @ data
        sources = mixed[:-1]
        finite = np.isfinite(mixed[-1])
        for start, stop in runs(finite):
            if stop - start < _SHORTEST_SECONDS * self.sfreq:
                continue
            ecg, eog = (
                Signals.whole(self._read(picks, piece.epoch, low + start, low + stop), self.sfreq)
                if len(picks)
                else None
                for picks in self._lead_picks
            )
            marks = {label: spans - (low + start) for label, spans in self._marks.items()}
            stretch = Stretch(Signals.whole(data[:, start:stop], self.sfreq), ecg, eog, marks)
            waves[:, start:stop] = self._waveforms(stretch, sources[:, start:stop])
        waves = waves[:, piece.start - low : piece.stop - low]
        length = 2 * round(_FADE_SECONDS * self.sfreq)
        ramp = (np.arange(length) + 0.5) / length
        if piece.start > first:
            waves[:, :length] *= ramp
        if piece.stop < last:
            waves[:, -length:] *= ramp[::-1]
        return waves

    def _waves_of(self, index: int) -> np.ndarray:
        """Return the waves of a piece. Each other thread works out one of the next meanwhile."""
        held = self._held
        if index not in held:
            pieces = self.pieces[index : index + (n_threads() if self.is_raw else 1)]
            # The piece before this one fades into it.
            held = {index - 1: held[index - 1]} if index - 1 in held else {}
            held.update(enumerate(in_parallel(self._waves, pieces), index))
            self._held = held
        return held[index]

    def _take(self, index: int, data: np.ndarray, start: int) -> None:
        """Subtract one piece from ``data``, whose first column is sample ``start``."""
        piece = self.pieces[index]
        waves = self._waves_of(index)
        first = max(piece.start, start)
        last = min(piece.stop, start + data.shape[1])

        def subtract(low: int) -> None:
            high = min(low + TILE_COLUMNS, last)
            part = waves[:, low - piece.start : high - piece.start]
            if part.any():
                self._tiles.subtract(data[:, low - start : high - start], part)

        in_parallel(subtract, range(first, last, TILE_COLUMNS))

    def _reaching(self, start: int, stop: int) -> list[int]:
        return np.flatnonzero((self._extents[:, 1] > start) & (self._extents[:, 0] < stop)).tolist()

    def waves_between(self, start: int, stop: int) -> np.ndarray:
        """Return the wave of each topography, for these samples of a Raw."""
        total = np.zeros((self.topographies.shape[1], stop - start))
        for index in self._reaching(start, stop):
            piece = self.pieces[index]
            first, last = max(piece.start, start), min(piece.stop, stop)
            waves = self._waves_of(index)[:, first - piece.start : last - piece.start]
            total[:, first - start : last - start] += waves
        return total

    def in_place(self, start: int, stop: int) -> None:
        """Subtract from the recording itself."""
        indices = self._reaching(start, stop)
        data = buffer_of(self.inst)
        for position, index in enumerate(indices):
            # The next piece must see its margin before this one changes it.
            for ahead in indices[position : position + 2]:
                self._waves_of(ahead)
            own = data if self.is_raw else data[self.pieces[index].epoch]
            self._take(index, own[:, start:stop], start)
