"""The verdict tells what a cleaning costs, and agrees with everything else that is said."""

import re
import warnings

import mne
import numpy as np
import pytest
from support import as_raw, cleaned_with_notes, with_added

import mne_skewbss as sk
from mne_skewbss.simulation._waves import bumps

MADE = sk.simulation.eeg(120, n_channels=19)


def test_a_good_cleaning_keeps_the_response():
    for targeted, least in ((False, 0.85), (True, 0.95)):
        found = sk.assess_cleaning(MADE.raw, sk.clean(MADE.raw, targeted=targeted)[1])
        assert least < found.response_kept <= 1 and found.concerns == found.remarks == []


def test_the_response_kept_is_that_of_the_matrix():
    # Removing Pz itself leaves nothing of a response there, and all of it elsewhere.
    ica = sk.JADE().fit(MADE.raw.copy().crop(0, 10))
    ica.pre_whitener_, ica.pca_mean_ = np.ones((19, 1)), np.zeros(19)
    ica.pca_components_ = ica.mixing_matrix_ = ica.unmixing_matrix_ = np.eye(19)
    ica.exclude = [MADE.raw.ch_names.index("Pz")]
    found = sk.assess_cleaning(MADE.raw, ica)
    assert found.response_kept == pytest.approx(0) and "under Pz" in " ".join(found.concerns)
    ica.exclude = [MADE.raw.ch_names.index("T7")]
    assert sk.assess_cleaning(MADE.raw, ica).response_kept == pytest.approx(1)


def test_names_stand_in_for_positions_and_nothing_does_for_names():
    placed = sk.assess_cleaning(MADE.raw, sk.clean(MADE.raw)[1]).response_kept
    named = MADE.raw.copy().set_montage(None)
    assert sk.assess_cleaning(named, sk.clean(named)[1]).response_kept == pytest.approx(placed)
    unnamed = as_raw(MADE.raw.get_data(), kind="eeg")
    assert np.isnan(sk.assess_cleaning(unnamed, sk.clean(unnamed)[1]).response_kept)


def test_each_warning_is_a_concern_word_for_word():
    raw = MADE.raw.copy().pick(["Fz", "F3", "Cz", "O1"])
    raw["O1", 9000:] = 0
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ica = sk.clean(raw)[1]
    said = {str(warning.message) for warning in caught}
    assert len(said) >= 2 and said <= set(sk.assess_cleaning(raw, ica).concerns)


def test_large_waves_that_lose_amplitude_are_named_with_their_times():
    raw = MADE.raw.copy().pick(["Fp1", "Fp2", "F3", "F4", "C3", "C4"])
    blinks = MADE.events["blink"] / 250
    at = np.round((blinks[1:] + blinks[:-1])[np.diff(blinks) > 4][:5] / 2)
    wave = 0.5 * bumps(raw.times, at + 0.4, 0.18, 0.18) - bumps(raw.times, at, 0.1, 0.1)
    sleepy = with_added(raw, np.outer([1.15, 1.15, 1.2, 1.2, 0.8, 0.8], 2e-4 * wave))
    linear, targeted = (cleaned_with_notes(raw, targeted=t)[1] for t in (False, True))
    (concern,) = (x for x in sk.assess_cleaning(sleepy, linear).concerns if "large waves" in x)
    named = set(map(int, re.findall(r"\d+", concern.partition("such as at")[2])))
    assert len(named) >= 4 and named <= set(at)
    assert sk.assess_cleaning(sleepy, targeted).concerns == []


@pytest.mark.parametrize("names", [["O1", "O2", "P3", "P4"], slice(None)])
def test_movements_at_some_blinks_are_no_residual(names):
    ica = sk.clean(MADE.raw)[1]
    blinks = MADE.events["blink"] / 250
    first = blinks[blinks < 20]
    moved = first if isinstance(names, list) else first[:2]
    raw = MADE.raw.copy()
    raw[names] = raw[names][0] - 2e-4 * bumps(raw.times, moved, 0.1, 0.1)
    assert "part of the recording" not in sk.assess_cleaning(raw, ica).verdict


def test_a_large_wave_just_after_a_blink_is_not_held_against_the_cleaning():
    raw = MADE.raw.copy().pick(["Fp1", "Fp2", "F3", "F4", "C3", "C4"])
    wave = bumps(raw.times, MADE.events["blink"] / 250 + 0.8, 0.1, 0.1)
    moved = with_added(raw, np.outer([1.15, 1.15, 1.2, 1.2, 0.8, 0.8], -2e-4 * wave))
    assert "large waves" not in sk.assess_cleaning(moved, cleaned_with_notes(raw)[1]).verdict


def test_a_cleaning_that_works_for_part_of_the_time_is_not_good():
    ica = sk.clean(MADE.raw)[1]
    # In the first third the cap has slipped, so that the blinks lie further back.
    turned = MADE.parts["blink"].copy()
    rows = [MADE.raw.ch_names.index(name) for name in ("Fp1", "Fp2", "F7", "F8")]
    turned[rows[2:], :10000] += 0.9 * turned[rows[:2], :10000]
    raw = mne.io.RawArray(MADE.parts["brain"] + turned, MADE.raw.info)
    assert "from 0 to 40 s" in " ".join(sk.assess_cleaning(raw, ica).concerns)


@pytest.mark.parametrize("targeted", [False, True])
def test_the_assessment_and_the_annotations_count_alike(targeted):
    ica = sk.clean(MADE.raw, targeted=targeted)[1]
    counts = sk.assess_cleaning(MADE.raw, ica).n_blinks, len(sk.annotate_components(MADE.raw, ica))
    assert counts == (len(MADE.events["blink"]),) * 2


def test_what_needs_no_action_is_no_warning():
    raw = MADE.raw.copy()
    raw["O1", 5000:5050] = 5e-3
    ica = sk.clean(raw)[1]
    assert ica.notes_ == sk.assess_cleaning(raw, ica).remarks and "O1 has a glitch" in ica.notes_[0]
