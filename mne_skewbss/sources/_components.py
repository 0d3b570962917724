"""Components: those of an ICA, to be classified, and those that a kind extracts."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..recording._prepared import PreparedRecording
from ..recording._signals import Signals


class Candidate(NamedTuple):
    """The component in which a method has sought one kind."""

    component: int
    refined: bool


@dataclass(frozen=True)
class Components:
    """The components of an ICA that are to be classified."""

    recording: PreparedRecording
    traces: Signals  # filtered; of EEG or MEG, on the time axis of the filtered copy
    filters: np.ndarray  # shape (n_components, n_channels)
    topographies: np.ndarray  # shape (n_channels, n_components), in the channels' own units
    candidates: Mapping[str, Candidate] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.filters)

    @property
    def scaled_topographies(self) -> np.ndarray:
        """The topographies on the good channels, with all channel types on one scale."""
        return self.topographies * self.recording.gains[:, None]


class Source(NamedTuple):
    """One extracted component, in the whitened space of the filtered copy.

    Its spatial filter is the one that passes the topography at the least ``w @ cost @ w``.
    """

    topography: np.ndarray
    cost: np.ndarray
    is_sure: bool = True  # False for one that is extracted only to be shown

    @property
    def filter(self) -> np.ndarray:
        weights = np.linalg.solve(self.cost, self.topography)
        return weights / (weights @ self.topography)


def outside(topographies: np.ndarray) -> np.ndarray:
    """Return the projector onto the whitened directions that these rows leave free."""
    return np.eye(topographies.shape[1]) - np.linalg.pinv(topographies) @ topographies
