"""Apply a track of estimates to samples."""

from bisect import bisect

import numpy as np

from ._arrays import thinned
from ._online import Estimate


def other_centre(pieces: np.ndarray, times: np.ndarray, track: list[Estimate]) -> np.ndarray | None:
    """Return a fixed centre for data that plainly do not have the tracked mean, else None.

    That is so where they are filtered otherwise than the data of the fit. ``pieces`` has
    shape (n_pieces, n_rows, n_times), and ``times`` (n_pieces, n_times).
    """
    most = max(8, 4096 // len(times))
    x = np.hstack(list(thinned(pieces, most))).T
    at = thinned(times, most).ravel()
    finite = np.isfinite(x).all(1)
    if not finite.any():
        return None
    x = x[finite]
    nearest = (bisect(track, time, key=lambda e: e.time) for time in at[finite])
    means = np.array([track[min(index, len(track) - 1)].mean for index in nearest])
    tracked, zero, own = (np.mean((x - centre) ** 2) for centre in (means, 0, x.mean(0)))
    # Whitened data have a power of about 1, so this much more can only be an offset.
    if min(tracked, zero) > 100 * max(own, 1):
        return x.mean(0)
    return np.zeros(x.shape[1]) if zero + 0.2 < 0.8 * tracked else None


def follow(
    white: np.ndarray,
    times: np.ndarray,
    track: list[Estimate],
    dropped: np.ndarray | None = None,
    centre: np.ndarray | None = None,
) -> np.ndarray:
    """Return the sources or, given ``dropped``, what those sources add to ``white``.

    The output fades linearly from each estimate to the next, so it has no steps. ``centre``
    replaces the tracked mean.
    """

    def through(estimate: Estimate, block: np.ndarray) -> np.ndarray:
        block = block - (estimate.mean if centre is None else centre)[:, None]
        if dropped is None:
            return estimate.unmixing @ block
        return np.linalg.inv(estimate.unmixing)[:, dropped] @ (estimate.unmixing[dropped] @ block)

    out = np.empty_like(white)
    first, last = (bisect(track, time, key=lambda e: e.time) for time in times[[0, -1]])
    edges = [0, *np.searchsorted(times, [e.time for e in track[first:last]]), len(times)]
    for index, span in enumerate(map(slice, edges, edges[1:]), first):
        before = track[max(index - 1, 0)]
        after = track[min(index, len(track) - 1)]
        out[:, span] = through(before, white[:, span])
        if after is not before:
            share = (times[span] - before.time) / (after.time - before.time)
            out[:, span] += share * (through(after, white[:, span]) - out[:, span])
    return out
