"""The spatial filters of sources, chosen so that their removal adds no noise to any channel."""

import numpy as np

from ..recording._prepared import PreparedRecording
from ..solvers._quiet import BandPowers, quiet_filters
from ._components import Source

# No channel may gain more than the first, in dB, in any band. Where that would cost a filter
# more than this factor in what else it passes, the second holds.
_STRICT_DB, _LOOSE_DB, _FAIR_PRICE = 1.0, 2.0, 1.15
_SLACK_DB = 0.2
# In a band with fewer independent values, even a perfect removal often raises some channel.
_FEWEST_COEFFICIENTS = 30


def _allowance(recording: PreparedRecording) -> np.ndarray:
    """Return for each band by how much a gain counts less, since it is partly chance."""
    n_coefficients = 2 * recording.good_seconds * np.diff(recording.bands.edges)
    return np.maximum(_FEWEST_COEFFICIENTS / n_coefficients, 1)


def filters_for(recording: PreparedRecording, sources: list[Source]) -> np.ndarray:
    """Return whitened filters, chosen against the whole band of the whole recording."""
    topographies = np.reshape([one.topography for one in sources], (-1, len(recording.filters)))
    if not sources:
        return topographies
    # The filters give bad channels no weight, so they cannot be made to spare them.
    covariances = recording.bands.covariances * np.outer(recording.good, recording.good)
    weights = recording.on_channels(topographies) * recording.good[:, None]
    powers = BandPowers.of(covariances, recording.filters)
    powers = powers._replace(channels=_allowance(recording) * powers.channels)
    costs = [source.cost for source in sources]
    strict = quiet_filters(topographies, costs, weights, powers, _STRICT_DB, _FAIR_PRICE)
    if powers.gains(strict, weights).max() < 10 ** ((_STRICT_DB + _SLACK_DB) / 10):
        return strict
    return quiet_filters(topographies, costs, weights, powers, _LOOSE_DB)
