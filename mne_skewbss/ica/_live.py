"""The live mode of OnlineJADE."""

from collections.abc import Callable

import mne
import numpy as np

from ..solvers._following import follow
from ..solvers._online import Estimate, Tracker, warn_of_new_components

Connection = tuple[Tracker, np.ndarray, int]


class LiveJADE:
    """Separates or cleans samples as they arrive; made by :meth:`OnlineJADE.live`.

    Each sample is returned without delay, using past data only, and memory stays constant. Until
    the first window is full, samples pass unchanged and sources are NaN.

    Attributes
    ----------
    delay : float
        The seconds by which the output trails the input: 0. The *estimate* trails a change
        of the mixing by about half a window and one step.
    exclude : list of int
        The components to remove. It may be changed between calls.
    """

    delay = 0.0

    def __init__(
        self,
        connect: Callable[[mne.Info | None], Connection],
        info: mne.Info | None,
        latest: list[Estimate],
        exclude: list[int],
        output: str,
    ) -> None:
        self.exclude, self._output, self._connect = exclude, output, connect
        self._connection = None if info is None else connect(info)
        # The output fades between these; their times count the samples seen here.
        self._fade = [estimate._replace(time=0.0) for estimate in latest]
        self._clock = 0

    def _render(self, tracker: Tracker, block: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Return the sources, padded with zeros, or the cleaned samples."""
        if not self._fade:
            return block * np.nan if self._output == "sources" else block
        n = len(tracker.reduction)
        white = tracker.reduction @ block
        if self._output == "sources":
            return np.pad(follow(white, times, self._fade), ((0, len(block) - n), (0, 0)))
        if not set(self.exclude) <= set(range(n)):
            raise ValueError(f"exclude is {self.exclude}. Choose from 0 to {n - 1}.")
        part = follow(white, times, self._fade, np.unique(self.exclude).astype(int))
        return block - tracker.expansion @ np.nan_to_num(part, posinf=0, neginf=0)

    def _run(self, data: np.ndarray, info: mne.Info | None) -> tuple[np.ndarray, Connection]:
        """Return ``data`` with the output in the place of the picked channels."""
        self._connection = tracker, picks, n_channels = self._connection or self._connect(info)
        out = np.array(data, float)
        if out.ndim != 2 or len(out) != n_channels:
            raise ValueError(
                f"Expected {n_channels} channels, got shape {out.shape}. process takes "
                "(n_channels, n_times); the callback takes (n_times, n_channels)."
            )
        start = 0
        while start < out.shape[1]:
            span = slice(start, start + tracker.room)
            start = span.stop
            block = out[picks, span]
            times = self._clock + np.arange(block.shape[1], dtype=float)
            with np.errstate(invalid="ignore"):
                out[picks, span] = self._render(tracker, block, times)
            self._clock += block.shape[1]
            since = tracker.since
            for estimate in tracker.push(block, times):
                if self._fade and tracker.since != since:
                    warn_of_new_components()
                    self._fade, self.exclude = [], []
                old = (self._fade or [estimate])[-1]._replace(time=self._clock - 1.0)
                self._fade = [old, estimate._replace(time=old.time + tracker.block)]
        return out, self._connection

    def process(self, data: np.ndarray) -> np.ndarray:
        """Process the next samples.

        Parameters
        ----------
        data : array, shape (n_channels, n_times)
            Any number of samples. The array is not modified.

        Returns
        -------
        output : array, shape (n_channels, n_times) or (n_components, n_times)
            The cleaned samples or the sources. Before the first window has shown the rank,
            there is a row of NaN for each component asked for, or else for each channel.
        """
        out, (tracker, picks, _) = self._run(data, None)
        if self._output == "cleaned":
            return out
        asked = tracker.n_components if isinstance(tracker.n_components, int) else None
        return out[picks[: len(tracker.reduction) or asked]]

    def __call__(
        self, data: np.ndarray, timestamps: np.ndarray, info: mne.Info
    ) -> tuple[np.ndarray, np.ndarray]:
        """Act as the callback of mne-lsl's ``stream.add_callback``.

        Parameters
        ----------
        data : array, shape (n_times, n_channels)
            The new samples.
        timestamps : array, shape (n_times,)
            Their times.
        info : mne.Info
            The stream's channels.

        Returns
        -------
        data : array, shape (n_times, n_channels)
            A stream keeps its shape, so sources take the place of the picked channels.
        timestamps : array, shape (n_times,)
            Unchanged.
        """
        out = self._run(data.T, info)[0].T
        return out.astype(data.dtype if data.dtype.kind == "f" else float), timestamps
