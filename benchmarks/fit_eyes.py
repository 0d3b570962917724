"""Fit the detectors of blinks and saccades, and score them on people and labs that are left out.

It writes sources/eyes/model.json and sources/gaze/model.json. The sets ``sleep``, ``ward``,
``bci2000``, ``unicorn``, ``nycu``, ``klados``, ``eeglab`` and ``meg`` are never read.
"""

import itertools
import json
from typing import NamedTuple
from unittest import mock

import mne
import numpy as np
from _eye_examples import SFREQ, example, read_heads
from _networks import for_unscaled
from _shared import data_folder, show
from sklearn.neural_network import MLPClassifier

from mne_skewbss.recording._channels import SCALP_TYPES, picks_of
from mne_skewbss.recording._prepared import PreparedRecording
from mne_skewbss.solvers._arrays import nearest_distance, thinned
from mne_skewbss.sources._classifier import Classifier, read_classifier
from mne_skewbss.sources._rating import Rating
from mne_skewbss.sources.eyes import _events as blink_events
from mne_skewbss.sources.eyes import _search as blink_search
from mne_skewbss.sources.gaze import _events as gaze_events
from mne_skewbss.sources.gaze import _search as gaze_search

N_BLINK_EXAMPLES, N_GAZE_EXAMPLES = 4000, 6000
N_NETWORKS, N_UNITS, N_FOLDS = 6, 16, 4
# Seconds: an event is a true one within the first, and none beyond the second.
SAME, APART = 0.1, 0.2
MOST_TRUE, MOST_FALSE = 12, 40  # events from one example


class Row(NamedTuple):
    """One example of a decision."""

    features: dict
    label: bool
    head: tuple  # its lab and its person
    donor: tuple


def rows_of(head, features, labels):
    donor = head.donor or head
    return [Row(one, bool(label), head[:2], donor[:2]) for one, label in zip(features, labels)]


def source_label(times, truth):
    """Return True or False by the events of a source, and None where they leave it open."""
    if len(truth.sure) >= 2 and np.mean(nearest_distance(times, truth.sure) < SAME) >= 0.6:
        return True
    if (
        truth.possible is not None
        and np.mean(nearest_distance(times, truth.possible) < APART) < 0.25
    ):
        return False
    return None


def event_rows(rng, raw, recording, head, truth, eye, candidates):
    """Describe the events of a true source, in the whole recording or in short epochs."""
    if rng.random() < 0.25:
        epochs = mne.make_fixed_length_epochs(raw, rng.choice([0.7, 1.0, 2.0]), preload=True)
        channels = PreparedRecording(epochs, recording.picks).read()
        pieces = [
            channels.kept(channels.segment_of(np.arange(channels.n_columns)) == k)
            for k in range(min(30, len(epochs)))
        ]
    else:
        pieces = [recording.read()]
    features, times = [], []
    for channels in pieces:
        events, table = candidates(channels.mixed(eye.filter), channels, eye)
        times += (events.samples / SFREQ).tolist()
        features += [dict(zip(table, values)) for values in zip(*table.values())]
    times = np.array(times)
    true = thinned(np.flatnonzero(nearest_distance(times, truth.sure) < SAME), MOST_TRUE)
    false = true[:0]
    if truth.possible is not None:
        false = thinned(np.flatnonzero(nearest_distance(times, truth.possible) > APART), MOST_FALSE)
    chosen = np.r_[true, false]
    return rows_of(head, [features[index] for index in chosen], np.isin(chosen, true))


def blink_candidates(trace, channels, eye):
    return blink_events.blink_candidates(blink_events.BlinkTrace.of(trace, eye), channels, eye)


def blink_rows(seed, heads):
    raw, head = example(seed, *heads, saccade_share=0.2)
    recording = PreparedRecording(raw, picks_of(raw.info, *SCALP_TYPES))
    search = blink_search.BlinkSearch(recording)
    starts = [*search.likely_starts(0), *itertools.islice(search.skewed_starts(), 8)]
    tried = {(one.deflections.clear.tobytes()): one for one in map(search.rough, starts) if one}
    rough = list(tried.values())[:6]
    blinkers = [*rough, *filter(None, map(search.fine, rough[:2]))]
    times = (recording.whitened.to_samples(one.deflections.clear) / SFREQ for one in blinkers)
    labelled = [(one, source_label(at, head.blinks)) for one, at in zip(blinkers, times)]
    labelled = [(one, label) for one, label in labelled if label is not None]
    sources = rows_of(head, [one.features for one, _ in labelled], [label for _, label in labelled])
    if sources and seed % 4 == 0:
        # Electrodes on the face leave no model of the field, and few examples have any.
        unknown = {"has_field_model": False, "field_match": 0}
        sources += [row._replace(features=row.features | unknown) for row in sources[:2]]
    true = [
        one
        for one, label in labelled
        if label and not np.allclose(one.source.cost, np.eye(len(one.filter)))
    ]
    if not true:
        return sources, []
    best = max(true, key=lambda one: one.size)
    topography = recording.on_channels(best.source.topography)
    eye = blink_events.eye_channel(
        recording, best.filter @ recording.filters, topography, best.deflections.clear
    )
    rng = np.random.default_rng(seed)
    return sources, event_rows(rng, raw, recording, head, head.blinks, eye, blink_candidates)


def gaze_rows(seed, heads):
    raw, head = example(N_BLINK_EXAMPLES + seed, *heads, saccade_share=0.45, sleep_lab_share=0.15)
    recording = PreparedRecording(raw, picks_of(raw.info, *SCALP_TYPES))
    sources, events = [], []
    for gaze in gaze_search.gaze_candidates(recording) if len(recording.picks) > 1 else []:
        times = recording.whitened.to_samples(gaze.steps.columns) / SFREQ
        truth = head.saccades
        label = source_label(times, truth)
        if truth.possible is None and not label and len(truth.sure) >= 8:
            # Thresholds miss the smaller saccades of a real recording.
            label = np.mean(nearest_distance(truth.sure, times) < SAME) > 0.7 or None
        if label is not None:
            sources += rows_of(head, [gaze.features], [label])
        if label and not events:
            topography = recording.on_channels(gaze.source.topography)
            eye = gaze_events.gaze_channel(recording, gaze.filter @ recording.filters, topography)
            rng = np.random.default_rng(seed)
            events = event_rows(
                rng, raw, recording, head, truth, eye, gaze_events.saccade_candidates
            )
    return sources, events


def collect(describe, search, count, heads):
    """Return the rows of sources and of events. The search must not go by an earlier model."""
    with mock.patch.object(search, "rate_source", lambda *_: Rating(0.5, "")):
        parts = [describe(seed, heads) for seed in range(count)]
    return {
        name: [row for part in parts for row in part[index]]
        for index, name in enumerate(("source", "event"))
    }


def table_of(rows):
    return {
        name: np.array([row.features[name] for row in rows], float) for name in rows[0].features
    }


def fit(rows, n_networks=N_NETWORKS):
    """Return a classifier as plain numbers."""
    table = table_of(rows)
    inputs = np.nan_to_num(np.column_stack(list(table.values())))
    labels = np.array([row.label for row in rows])
    limits = np.quantile(inputs, [0.001, 0.999], axis=0)
    inputs = inputs.clip(*limits)
    mean, sd = inputs.mean(0), inputs.std(0) + 1e-6
    networks = []
    for seed in range(n_networks):
        options = {"alpha": 3.0, "solver": "lbfgs", "max_iter": 250, "random_state": seed}
        model = MLPClassifier((N_UNITS,), **options).fit((inputs - mean) / sd, labels)
        # Wrong guesses outnumber the true sources, by as much as we let the search guess.
        model.intercepts_[-1] += max(np.log(np.sum(~labels) / np.sum(labels)), 0)
        layers = for_unscaled(zip(model.coefs_, model.intercepts_), mean, sd)
        networks.append([[part.tolist() for part in layer] for layer in layers])
    return {
        "names": list(table),
        "typical": np.median(inputs[labels], 0).round(3).tolist(),
        "limits": limits.round(3).tolist(),
        "networks": networks,
    }


def left_out(rows, group_of):
    """Return each row's decision by a classifier that saw nothing of its group."""
    groups = np.array([group_of(row.head) for row in rows])
    donors = np.array([group_of(row.donor) for row in rows])
    accepted = np.zeros(len(rows), bool)
    for group in set(groups):
        training = list(itertools.compress(rows, (groups != group) & (donors != group)))
        classifier = Classifier.from_numbers(fit(training, 1))
        own = table_of(list(itertools.compress(rows, groups == group)))
        accepted[groups == group] = classifier.probability(own) > 0.5
    return accepted


def score(title, rows):
    people = sorted({person for row in rows for _, person in (row.head, row.donor)})
    labels = np.array([row.label for row in rows])
    line = [title, labels.sum(), (~labels).sum()]
    for group_of in (lambda head: people.index(head[1]) % N_FOLDS, lambda head: head[0]):
        accepted = left_out(rows, group_of)
        line += [f"{accepted[labels].mean():.1%}", f"{accepted[~labels].mean():.1%}"]
    return line


def store(path, rows):
    stored = {"fitted by": "benchmarks/fit_eyes.py"} | {
        name: fit(own) for name, own in rows.items()
    }
    path.write_text(json.dumps(stored) + "\n")
    read_classifier.cache_clear()


if __name__ == "__main__":
    heads = read_heads(data_folder(__doc__))
    blinks = collect(blink_rows, blink_search, N_BLINK_EXAMPLES, heads)
    store(blink_events.MODEL_FILE, blinks)
    saccades = collect(gaze_rows, gaze_search, N_GAZE_EXAMPLES, heads)
    store(gaze_events.MODEL_FILE, saccades)
    lines = [
        score(f"{kind} {name}s", rows)
        for kind, tables in (("Blink", blinks), ("Saccade", saccades))
        for name, rows in tables.items()
    ]
    columns = [f"{left} out: {what}" for left in ("People", "Labs") for what in ("found", "false")]
    show("The detectors, left out", ["Decision", "True", "Others", *columns], lines)
