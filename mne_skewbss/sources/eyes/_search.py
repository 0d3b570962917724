"""Search the sensors for the sources that blink."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...recording._prepared import PreparedRecording, once_per_recording
from ...solvers._arrays import leading_direction, nearest_distance, thinned, unit
from ...solvers._skewness import skewness_candidates
from .._components import Source
from .._event_maps import within
from .._rating import CAUTION, THRESHOLD, NearMiss, Rating
from ._deflections import HALF_WINDOW, Deflections, find_deflections, half_window
from ._place import EyeField
from ._source_features import MARKED_AS, NEAR_MISS, rate_source, reference_blinks, source_features
from ._spatial import blink_source, event_maps

# In many dimensions, a filter can make any few events look like a source.
_LEADING_ROWS = 15
_N_SKEWED_STARTS, _MOST_EVENTS = 8, 300
# An event counts from this share of the match that the best have with the field of the eyes.
# A bipolar montage holds less of that field, so there single blinks match it less well.
_LEAST_MATCH, _LEAST_BIPOLAR_MATCH = 0.8, 0.5
_LEAST_LIKENESS = 0.5  # of an event's map and the mean map
_LARGEST_VOTE = 1.5  # times the median event
# Blinks have 0.6 to 1 of their gradient at the eyes. With less than this, features are not needed.
_HOPELESS_FRONTAL_SHARE = 0.25
# A rough source with a lower probability is not worth refining.
_HOPELESS = 0.05
_HANDFUL, _LEAST_HEIGHT_KEPT = 8, 0.4
_ROUGH_WEIGHT = 0.55  # so that a sure rough source holds by itself
_WEAK = 8.0  # the height of a source, in standard deviations of its background
# What annotations or an EOG channel add to the log-odds, where they confirm every deflection.
MARKED_LOG_ODDS = 3.0
# Sleep waves come in all sizes, while blinks stand apart. Below this share of clear deflections,
# a source that nothing confirms loses these log-odds for each whole share.
_STANDING_APART, _CONTINUUM_LOG_ODDS = 0.4, 12.0
# Two sources are one if they share this much of their events.
_SAME_EVENTS = 0.55
# In a wink the other eye has less than this share, and the map has this match with one eye's.
_WINK_BALANCE, _WINK_MATCH, _FEWEST_WINKS = 0.35, 0.5, 3


class Blinker(NamedTuple):
    """A source that may be blinks, with the deflections upward."""

    source: Source
    filter: np.ndarray  # passes none of the blinkers that were found before it
    rating: Rating
    deflections: Deflections
    features: dict[str, float]
    size: float  # of all its deflections on the scalp


def _as_near_miss(rating: Rating) -> Rating:
    return NearMiss(*rating) if NEAR_MISS < rating.score <= THRESHOLD else rating


class BlinkSearch:
    """Refines first guesses into sources, apart from those that are found already."""

    def __init__(self, recording: PreparedRecording) -> None:
        self.recording = recording
        self.whitened = recording.whitened
        self.field = EyeField(recording.layout)
        self.half = half_window(self.whitened)
        self.marks = recording.marked(MARKED_AS)
        self.found: list[Blinker] = []
        self.misses: list[Blinker] = []
        self.caution = CAUTION

    def _apart(self, direction: np.ndarray) -> np.ndarray:
        """Make a filter pass none of the blinks that are found."""
        for blinker in self.found:
            direction = direction - (direction @ blinker.source.topography) * blinker.filter
        return direction

    def _clear_in(self, direction: np.ndarray) -> np.ndarray:
        if self.found:
            padding = len(self.whitened.data) - len(direction)
            direction = self._apart(np.pad(direction, (0, padding)))
        return find_deflections(self.whitened.rows(slice(len(direction))).mixed(direction)).clear

    def _whole(self, events: np.ndarray) -> np.ndarray:
        return thinned(self.whitened.away_from_edges(events, self.half, self.half), _MOST_EVENTS)

    def _scalp_maps(self, events: np.ndarray) -> np.ndarray:
        windows = self.whitened.windows(events, self.half, self.half)
        return (self.recording.topographies @ event_maps(windows, self.whitened.sfreq)).T

    def _weights(self, events: np.ndarray, side: int) -> np.ndarray:
        """Weigh the events whose maps are a blink's; pops and movements have others."""
        maps = self._scalp_maps(events)
        field = self.field
        weights = np.ones(len(maps))
        if field.sees_fall_off:
            match = field.match(maps, side) if field.has_model else field.frontal_share(maps)
            match = np.minimum((match + 1e-12) / (np.quantile(match, 0.85) + 1e-12), 1)
            if field.layout.bipolar:
                weights *= match >= _LEAST_BIPOLAR_MATCH
            else:
                weights *= (match >= _LEAST_MATCH) * match**2
        likeness = unit(maps) @ unit(weights @ unit(maps))
        weights *= likeness >= min(_LEAST_LIKENESS, np.median(likeness[weights > 0]))
        sizes = np.linalg.norm(maps, axis=1) + 1e-300
        weights *= np.minimum(1, _LARGEST_VOTE * np.median(sizes[weights > 0]) / sizes)
        return weights / weights.sum()

    def _rated(self, source: Source, side: int, known: np.ndarray | None = None) -> Blinker | None:
        topography = self.recording.topographies @ source.topography
        field = self.field
        if field.sees_fall_off and field.frontal_share(topography) < _HOPELESS_FRONTAL_SHARE:
            return None
        direction = self._apart(source.filter)
        direction = direction / (direction @ source.topography)
        trace = self.whitened.mixed(direction)
        found = find_deflections(trace, known)
        if not len(self._whole(found.clear)):
            return None
        features = source_features(self.recording, field, trace, found, topography)
        marked = within(trace.to_samples(found.clear), self.marks).mean()
        confirmed = max(marked, 2 * features["eog_agreement"] - 1)
        log_odds = MARKED_LOG_ODDS * confirmed - self.caution
        shortfall = max(_STANDING_APART - features["clear_share"], 0)
        log_odds -= _CONTINUUM_LOG_ODDS * shortfall * (1 - confirmed)
        # A wink is one-sided by nature, and is held to that elsewhere.
        judged = features | {"balance": 1.0} if side else features
        rating = rate_source(self.recording, trace, found, judged, log_odds)
        size = np.linalg.norm(topography) * found.height * found.background
        return Blinker(
            source._replace(topography=found.sign * source.topography),
            found.sign * direction,
            rating,
            found._replace(sign=1.0),
            features,
            float(size * len(found.clear)),
        )

    def rough(self, events: np.ndarray, side: int = 0) -> Blinker | None:
        """Go from a first set of events to the leading direction of their average."""
        direction = np.zeros(0)
        for _ in range(2):
            events = self._whole(events)
            if not len(events):
                return None
            windows = self.whitened.rows(slice(_LEADING_ROWS)).windows(events, self.half, self.half)
            direction = leading_direction(self._weights(events, side).astype(np.float32) @ windows)
            events = self._clear_in(direction)
        n_rows = len(self.whitened.data)
        topography = np.pad(direction, (0, n_rows - len(direction)))
        return self._rated(Source(topography, np.eye(n_rows)), side)

    def fine(self, rough: Blinker, side: int = 0) -> Blinker | None:
        """Fit the topography and the filter that removal uses, in all the rows."""
        events = self._whole(rough.deflections.clear)
        weights = self._weights(events, side)
        if rough.deflections.height < _WEAK and rough.features["eog_agreement"] > THRESHOLD:
            # The clear peaks of a weak source are those that the noise has helped.
            trace = self.whitened.mixed(rough.filter)
            in_eog = [trace.to_columns(x) for x in reference_blinks(self.recording).values()]
            best = max(in_eog, key=lambda peaks: trace.data[0, peaks].sum())
            if len(self._whole(best)) >= len(events):
                # So are those whose maps look best.
                events = self._whole(best)
                weights = np.full(len(events), 1 / len(events))
        source = blink_source(self.recording, events, weights)
        return self._rated(source, side, events)

    def refine(self, events: np.ndarray, side: int = 0) -> Blinker | None:
        """Go from a first set of events to a rated source."""
        rough = self.rough(events, side)
        if rough is None or rough.rating.score < _HOPELESS:
            return rough
        fine = self.fine(rough, side)
        # Fitted to a handful of events, the fine filter may pass more noise than blink.
        is_few = len(rough.deflections.clear) <= _HANDFUL
        least_height = is_few * _LEAST_HEIGHT_KEPT * rough.deflections.height
        if fine is None or fine.deflections.height < least_height:
            return rough._replace(rating=_as_near_miss(rough.rating))
        # The rough filter detects best, but flatters the very events that it was fitted to.
        score = _ROUGH_WEIGHT * rough.rating.score + (1 - _ROUGH_WEIGHT) * fine.rating.score
        words = (max if score > THRESHOLD else min)(rough.rating, fine.rating).evidence
        return fine._replace(rating=_as_near_miss(Rating(score, words)))

    def at_the_eyes(self, head: int, side: int = 0) -> np.ndarray:
        return self._clear_in(self.field.weights(head, side) @ self.recording.topographies)

    def likely_starts(self, head: int) -> Iterator[np.ndarray]:
        """Yield the deflections at the eyes, those of the EOG channels, and the annotated ones."""
        if self.field.can_measure:
            yield self.at_the_eyes(head)
        for samples in reference_blinks(self.recording).values():
            yield self.whitened.to_columns(samples)
        if len(self.marks):
            yield self.whitened.to_columns(self.marks.mean(1))

    def skewed_starts(self) -> Iterator[np.ndarray]:
        leading = self.whitened.data[:_LEADING_ROWS]
        for direction in skewness_candidates(leading, _N_SKEWED_STARTS, np.random.default_rng(0)):
            yield self._clear_in(direction)

    def _shared(self, events: np.ndarray, others: np.ndarray) -> bool:
        reach = self.whitened.columns_in(HALF_WINDOW / 2)
        return bool(np.mean(nearest_distance(events, others) < reach) >= _SAME_EVENTS)

    def is_new(self, blinker: Blinker) -> bool:
        """Tell another blinker from what is left of the blinks that are found."""
        own = blinker.deflections.clear
        return not any(
            self._shared(other.deflections.clear, own) or self._shared(own, other.deflections.peaks)
            for other in self.found
        )

    def wink(self, side: int) -> Blinker | None:
        """Return one eye that closes alone, at times when the other does not."""
        field, (first,) = self.field, self.found
        events = self._whole(self.at_the_eyes(0, side))
        maps = self._scalp_maps(events)
        own, other = (np.abs(maps @ field.weights(0, eye)) for eye in (side, -side))
        alone = (other < _WINK_BALANCE * own) & (field.match(maps, side) > _WINK_MATCH)
        if alone.sum() < max(_FEWEST_WINKS, len(events) / 3):
            return None
        wink = self.refine(events, side)
        if wink is None or self._shared(first.deflections.clear, wink.deflections.clear):
            return None
        most = min(_WINK_BALANCE, first.features["balance"] - _WINK_BALANCE)
        return wink if wink.rating.holds and wink.features["balance"] < most else None

    def best(self, tried: list[Blinker | None]) -> Blinker | None:
        """Return the largest new source that holds or, failing that, the largest near miss."""
        notable = [
            one
            for one in tried
            if one and (one.rating.holds or isinstance(one.rating, NearMiss)) and self.is_new(one)
        ]
        return max(notable, key=lambda one: (one.rating.holds, one.size), default=None)

    def take_best(self, tried: list[Blinker | None]) -> None:
        """Keep the best of one head's sources, as found or as a near miss."""
        best = self.best(tried)
        if best is None:
            return
        (self.found if best.rating.holds else self.misses).append(best)
        second = self.best(tried)
        if second and second.rating.holds and not self.field.can_measure:
            words = (
                "it is a second blink source, which cannot be located without electrode positions"
            )
            self.misses.append(second._replace(rating=NearMiss(THRESHOLD, words)))


def blink_search_steps(recording: PreparedRecording) -> Iterator[list[Blinker]]:
    """Yield what is found after each guess, so that a stream need not wait for the whole search."""
    if not recording.on_scalp or not len(recording.layout.channels):
        yield []
        return
    search = BlinkSearch(recording)
    by_place = search.field.can_measure
    for head in search.field.heads if by_place else [0]:
        tried: list[Blinker | None] = []
        for events in search.likely_starts(head):
            tried.append(search.refine(events))
            yield search.found
            if tried[-1] and tried[-1].rating.holds:
                break
        else:
            # Where the eyes themselves show none, one of many blind guesses may pass by chance.
            search.caution = CAUTION + by_place * np.log(_N_SKEWED_STARTS)
            for events in search.skewed_starts():
                tried.append(search.refine(events))
                yield search.found
            search.caution = CAUTION
        search.take_best(tried)
    if search.field.sees_fall_off and by_place and len(search.found) == 1:
        winks = filter(None, [search.wink(-1), search.wink(1)])
        search.found += sorted(winks, key=lambda wink: -wink.size)[:1]
    yield search.found + search.misses[:1]


@once_per_recording
def find_blinkers(recording: PreparedRecording) -> list[Blinker]:
    """Return a source for each head or lone eye that blinks, and then the nearest miss."""
    return list(blink_search_steps(recording))[-1]


def known_blinks(recording: PreparedRecording) -> np.ndarray:
    """Return the clear deflections of those sources, as columns of the filtered copy."""
    clear = [one.deflections.clear for one in find_blinkers(recording)]
    return np.concatenate([np.empty(0, int), *clear])


def extract_blinks(recording: PreparedRecording, taken: np.ndarray) -> list[Source]:
    """Return the components of the blinks."""
    return [one.source._replace(is_sure=one.rating.holds) for one in find_blinkers(recording)]
