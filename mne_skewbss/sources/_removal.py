"""What all targeted removals share."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Protocol, Self

import numpy as np

from .._findings import Finding
from ..recording._prepared import PreparedRecording
from ..recording._signals import Signals
from ._components import Components


@dataclass(frozen=True)
class Stretch:
    """Unbroken, unfiltered samples to be cleaned. Their own first sample has the number 0."""

    channels: Signals  # those of the ICA
    ecg: Signals | None  # the good ECG channels
    eog: Signals | None  # the good EOG channels
    marks: dict[str, np.ndarray]  # for each kind, the spans that annotations give it


class ChannelChange(Protocol):
    """A linear map that the channels have been through since the fit."""

    def carried(self, filters: np.ndarray, topographies: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return the new filters and topographies, and each filter's response."""

    def carried_gains(self, gains: np.ndarray) -> np.ndarray:
        """Return what puts the usable channels on one scale now."""


@dataclass(frozen=True, kw_only=True)
class Removal(ABC):
    """Takes one artefact's own waveform, ``topographies @ waveforms``, from the channels.

    The fields are numbers and arrays only, so that they can be saved.
    """

    label: ClassVar[str]
    # Removals run in this order, each on what those before it have left.
    turn: ClassVar[int] = 1

    components: list[int]  # those of the ICA that it stands in for
    filters: np.ndarray  # shape (n_rows, n_channels)
    topographies: np.ndarray  # shape (n_channels, n_waveforms)

    @classmethod  # noqa: B027
    def prepare(cls, recording: PreparedRecording) -> None:
        """Do the part of ``fit`` that needs no components, while another thread extracts them."""

    @classmethod
    @abstractmethod
    def fit(cls, components: Components, chosen: list[int]) -> list["Removal"]:
        """Return the removals that stand in for the chosen components."""

    @abstractmethod
    def waveforms(self, rows: Signals, stretch: Stretch) -> np.ndarray:
        """Return a waveform for each topography; ``rows`` is the stretch through the filters."""

    def findings(self) -> list[Finding]:
        """Return what the user should know of this removal."""
        return []

    @classmethod
    def from_format_2(cls, model: dict[str, Any], scale: np.ndarray, **more: Any) -> Self:
        """Read the untyped entry of a file in format 2."""
        return cls(
            components=model["components"],
            filters=model["filters"],
            topographies=model["patterns"],
            **more,
        )

    def carried(self, change: ChannelChange) -> Self:
        """Return the same removal for channels that have changed since the fit."""
        filters, topographies, _ = change.carried(self.filters, self.topographies)
        return replace(self, filters=filters, topographies=topographies)

    def for_band(self, low: float | None, high: float | None) -> Self:
        """Return the same removal for data that have been filtered since the fit."""
        return self

    def state(self) -> dict[str, Any]:
        """Return what is saved."""
        return {"label": self.label} | {one.name: getattr(self, one.name) for one in fields(self)}
