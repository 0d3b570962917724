"""Where the sensors of one type lie on the head, and how a topography changes between them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import mne
import numpy as np

from ..solvers._arrays import unit
from ._channels import SCALP_TYPES, channel_kinds, electrode_sites, positions, template_montage
from ._names import electrodes

# Directions from the centre of the head: right, forward and up.
EYES = unit(np.array([[-0.33, 0.85, -0.41], [0.33, 0.85, -0.41]]))
DENSE = 12  # with fewer sensors, a source may truly reach only one of them
_CENTRE = np.array([0, 0.015, 0.04])  # of an adult's head, in MNE's head coordinates
_EARS = ("a1", "a2", "m1", "m2", "tp9", "tp10")
# In radii of the head. Between closer sensors a difference is mostly noise.
_SHORTEST_LINK, _LINKS_A_SENSOR = 0.3, 4


@cache
def _template() -> dict[str, np.ndarray]:
    """Return the direction of each 10-5 site."""
    montage = template_montage()
    places = np.array(list(montage.get_positions()["ch_pos"].values()))
    to_head = mne.channels.compute_native_head_t(montage, verbose="error")["trans"]
    places = places @ to_head[:3, :3].T + to_head[:3, 3]
    return dict(zip(map(str.lower, montage.ch_names), unit(places - _CENTRE)))


def site_directions(names: Sequence[str]) -> np.ndarray:
    """Return the directions of some 10-5 sites."""
    return np.array([_template()[name.lower()] for name in names])


def _directions(places: np.ndarray) -> np.ndarray:
    """Return each place as seen from the centre of the sphere that fits them."""
    known = places[np.isfinite(places).all(1)]
    extent = np.linalg.svd(known - known.mean(0), compute_uv=False)
    if len(known) < DENSE or extent[-1] < 0.25 * extent[0]:
        return unit(places - _CENTRE * np.median(np.linalg.norm(known, axis=1)) / 0.12)
    design = np.column_stack([2 * known, np.ones(len(known))])
    return unit(places - np.linalg.lstsq(design, np.sum(known**2, 1))[0][:3])


def _derivations(names: list[str]) -> np.ndarray | None:
    """Return both ends of each channel of a bipolar montage, shape (n, 2, 3)."""
    pairs = [electrodes(name) for name in names]
    seconds = [pair[1] for pair in pairs if len(pair) == 2 and pair[1] not in _EARS]
    if len(seconds) <= len(names) / 2 or len(set(seconds)) < 2:
        return None
    nowhere = np.full(3, np.nan)
    return np.array([[_template().get(s, nowhere) for s in (*p, "", "")[:2]] for p in pairs])


def _neighbours(places: np.ndarray, caps: np.ndarray) -> np.ndarray:
    """Link each sensor to the nearest few of its own cap; shape (n_links, 2)."""
    gaps = np.linalg.norm(places[:, None] - places, axis=2)
    gaps[~(gaps > _SHORTEST_LINK) | (caps[:, None] != caps)] = np.inf
    # Rounding keeps the choice between equally near sensors from resting on their order.
    reach = np.sort(gaps, 1)[:, min(_LINKS_A_SENSOR, len(gaps)) - 1, None]
    linked = np.isfinite(gaps) & (gaps <= reach + 1e-6)
    return np.argwhere(np.triu(linked | linked.T))


@dataclass(frozen=True)
class Layout:
    """The good sensors of the type that shows the head best.

    A *link* joins two neighbouring electrodes. No reference changes the difference across one,
    and each channel of a bipolar montage is a link already.
    """

    kind: str
    channels: np.ndarray
    places: np.ndarray  # the direction of each of ``channels``; NaN where it is unknown
    bipolar: bool
    differences: np.ndarray  # from all channels to the links, shape (n_links, n_channels)
    ends: np.ndarray  # shape (n_links, 2, 3)
    caps: np.ndarray  # whose head each link lies on

    @property
    def is_meg(self) -> bool:
        return self.kind in ("mag", "grad")

    def slopes(self, topographies: np.ndarray) -> np.ndarray:
        """Return how fast topographies, with channels on the last axis, change along each link."""
        return (
            topographies
            @ self.differences.T
            / np.linalg.norm(np.diff(self.ends, axis=1), axis=2).T[0]
        )


def eye_distances(places: np.ndarray) -> np.ndarray:
    """Return the distance to the left and the right eye, in radii, on a new last axis."""
    return np.linalg.norm(places[..., None, :] - EYES, axis=-1)


def layout_of(info: mne.Info, good: np.ndarray) -> Layout:
    """Place the ``good`` channels by their names or, failing that, by their positions."""
    kinds = channel_kinds(info)
    counts = [min(np.sum(good & (kinds == kind)), DENSE) for kind in SCALP_TYPES]
    kind = SCALP_TYPES[int(np.argmax(counts))]
    channels = np.flatnonzero(good & (kinds == kind))
    names = [info["ch_names"][index] for index in channels]
    given = positions(info)[channels]
    rows = np.eye(len(kinds))[channels]
    places = np.full((len(channels), 3), np.nan)
    sites = electrode_sites(names) if kind in ("eeg", "csd") else [None]
    ends = _derivations(names) if any(sites) else None
    if ends is not None:
        known = np.isfinite(ends).all((1, 2)) & np.any(ends[:, 0] != ends[:, 1], 1)
        caps = np.zeros(known.sum(), int)
        return Layout(kind, channels, unit(ends.sum(1)), True, rows[known], ends[known], caps)
    placed = np.isfinite(given).all(1)
    if sum(map(bool, sites)) >= max(placed.sum(), 1):
        places = np.array([_template().get(site or "", places[0]) for site in sites])
    elif placed.sum() > max(2, len(channels) / 2):
        places = unit(given) if kind in ("mag", "grad") else _directions(given)
    # A place that comes twice lies on a second head.
    seen = Counter[bytes]()
    caps = np.zeros(len(channels), int)
    for index, place in enumerate(places):
        caps[index] = seen[place.tobytes()]
        seen[place.tobytes()] += 1
    if kind in ("mag", "grad") or np.sum((caps > 0) & np.isfinite(places[:, 0])) < len(caps) / 4:
        caps[:] = 0
    links = _neighbours(places, caps) if len(channels) else np.empty((0, 2), int)
    differences = rows[links[:, 0]] - rows[links[:, 1]]
    return Layout(kind, channels, places, False, differences, places[links], caps[links[:, 0]])
