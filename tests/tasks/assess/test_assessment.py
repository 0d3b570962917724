import mne
import numpy as np
import pytest
from scipy import io
from support import as_raw, changed, distance

import mne_skewbss as sk
from mne_skewbss.labels._components import prepare_for
from mne_skewbss.tasks._applying import RawCleaning
from mne_skewbss.tasks.assess import _comparison
from mne_skewbss.tasks.assess._evaluation import Evaluation

FIGURES = ("n_blinks", "blink_left", "heartbeat_left", "signal_changed", "noise_gain")


def figures(assessment):
    return [getattr(assessment, name) for name in FIGURES]


def removing(raw, pattern, weights):
    """A plain MNE ICA that subtracts ``pattern * (weights @ data)``."""
    ica = mne.preprocessing.ICA(2, method="infomax", max_iter=1, random_state=0)
    ica.fit(raw.copy().crop(0, 5).filter(1, None, method="iir"), verbose="error")
    n = len(pattern)
    ica.pre_whitener_, ica.pca_mean_ = np.ones((n, 1)), np.zeros(n)
    ica.n_components_, ica.pca_components_, ica.exclude = n, np.eye(n), [0]
    others = np.linalg.svd(np.atleast_2d(weights))[2][1:]
    ica.mixing_matrix_ = np.column_stack([pattern, others.T])
    ica.unmixing_matrix_ = np.linalg.inv(ica.mixing_matrix_)
    return ica


def keeping(ica, exclude):
    ica = ica.copy()
    ica.exclude = exclude
    return ica


@pytest.fixture(scope="module")
def ica(head):
    return sk.clean(head.raw)[1]


def test_a_good_cleaning(head, ica):
    before = head.raw.get_data()
    found = sk.assess_cleaning(head.raw, ica)
    assert found.verdict == "No concerns: removed the blinks and the heartbeat."
    assert found.n_blinks == len(head.events["blink"])
    assert found.blink_left < 0.12 and found.heartbeat_left < 0.2
    assert found.concerns == found.bad_channels == []
    assert np.array_equal(before, head.raw.get_data())
    assert f"Blink left      {found.blink_left:.0%}" in repr(found)
    assert f"<td>{found.n_blinks}</td>" in found._repr_html_()


def test_what_an_ica_missed_is_found(head, ica):
    found = sk.assess_cleaning(head.raw, keeping(ica, []))
    assert figures(found) == [len(head.events["blink"]), 1, 1, 0, 0]
    assert "left the blinks in" in found.concerns[0]


def test_what_nobody_asked_to_remove_is_a_remark(head):
    found = sk.assess_cleaning(head.raw, sk.clean(head.raw, artifacts="ecg")[1])
    assert not found.concerns and 'artifacts=["ecg", "eog"]' in found.remarks[0]


@pytest.mark.parametrize("seed", range(4))
def test_no_artefact_is_seen_where_there_is_none(seed):
    raw = sk.simulation.eeg(30, n_channels=19, blinks=False, rng=seed).raw
    found = sk.assess_cleaning(raw, sk.clean(raw)[1])
    np.testing.assert_equal(figures(found), [0, np.nan, np.nan, 0, 0])
    assert found.verdict == "No concerns: nothing was removed."


def test_the_figures_of_a_known_removal():
    # Channel 0 gains three times channel 1, which loses all: 10 times the power, 10/8 removed.
    data = np.random.default_rng(0).normal(0, 1e-5, (8, 60_000))
    raw = mne.io.RawArray(data, mne.create_info(8, 100.0, "eeg"))
    ica = removing(raw, np.r_[-3, 1, np.zeros(6)], np.eye(8)[1])
    found = sk.assess_cleaning(raw, ica)
    assert found.noise_gain == pytest.approx(10, abs=0.4)
    assert found.signal_changed == pytest.approx(np.sqrt(10 / 8), rel=0.02)
    assert found.verdict == "Needs a look: looks like noise, noise added, signal removed."


def test_noise_beyond_40_hz_counts(head):
    hum = 3e-5 * np.sin(2 * np.pi * 100 * head.raw.times)
    raw = changed(head.raw, lambda x: x + np.eye(19)[:, [5]] * hum)
    ica = removing(raw, np.eye(19)[5] + 0.3 * np.eye(19)[9], np.eye(19)[5])
    (concern,) = (one for one in sk.assess_cleaning(raw, ica).concerns if "adds noise" in one)
    assert f"{raw.ch_names[9]} gains" in concern and "at 65-125 Hz" in concern


def test_the_noise_of_the_average_is_not_taken_for_heartbeat():
    made = sk.simulation.eeg(40, n_channels=19, blinks=False, heartbeat=True, ecg=True)
    heart, lead = made.parts["ventricular"][:19], made.raw.get_data("ecg")
    pattern = np.linalg.svd(heart, full_matrices=False)[0][:, 0]
    source = pattern @ heart
    noise = np.random.default_rng(0).normal(0, np.abs(source).max() / 2, heart.shape)
    raw = changed(made.raw, lambda _: np.vstack([np.outer(pattern, source) + noise, lead]))
    # The heart is gone, and the noise of the other 18 directions is half of the plain average.
    assert sk.assess_cleaning(raw, removing(raw, pattern, pattern)).heartbeat_left < 0.3


@pytest.mark.parametrize(
    ("fault", "topic"),
    [
        (lambda x, t, rng: x * (t < 30), "no signal"),
        (lambda x, t, rng: np.where(t < 30, x, np.nan), "no signal"),
        (lambda x, t, rng: x + 1e-3 * np.sin(2 * np.pi * 60 * t), "mains hum"),
        (lambda x, t, rng: rng.normal(0, 2e-5, x.shape), "looks like noise"),
        (lambda x, t, rng: x + np.eye(19)[:, [7]] * rng.normal(0, 1e-3, len(t)), "bad channels"),
    ],
)
def test_a_broken_recording(head, ica, fault, topic):
    raw = changed(head.raw, lambda x: fault(x, head.raw.times, np.random.default_rng(0)))
    found = sk.assess_cleaning(raw, keeping(ica, []))
    assert found.verdict.startswith(f"Needs a look: {topic}")
    assert found.bad_channels == [raw.ch_names[7]] * (topic == "bad channels")


def test_bad_spans_are_left_out(head, ica):
    raw = changed(head.raw, lambda x: np.where(head.raw.times < 20, 1e3 * x[::-1], x))
    raw.annotations.append(0, 20, "BAD")
    found = sk.assess_cleaning(raw, ica)
    assert not found.concerns and found.n_blinks == np.sum(head.events["blink"] > 20 * 250)
    raw.annotations.append(20, 40, "BAD")
    with pytest.raises(ValueError, match="No samples are left"):
        sk.assess_cleaning(raw, ica)


def test_removing_the_remainder_is_a_concern(head, ica):
    found = sk.assess_cleaning(head.raw, keeping(ica, [*ica.exclude, 18]))
    assert "ICA018 of the remainder" in found.concerns[0]


@pytest.mark.parametrize("form", ["scaled", "reordered", "no layout", "epochs", "pieces"])
def test_the_form_of_the_data_does_not_matter(head, ica, form, tmp_path, monkeypatch):
    inst, expected = head.raw.copy(), figures(sk.assess_cleaning(head.raw, ica))
    if form == "scaled":
        inst = changed(inst, lambda x: 0.3 - 1e3 * x)
    elif form == "reordered":
        inst.reorder_channels(inst.ch_names[::-1])
    elif form == "no layout":
        names = {name: f"E{index}" for index, name in enumerate(inst.ch_names)}
        ica = sk.clean(inst.set_montage(None).rename_channels(names))[1]
    elif form == "epochs":
        inst = mne.make_fixed_length_epochs(inst, 10.0, overlap=5.0)
    else:
        inst.save(tmp_path / "a_raw.fif")
        inst = mne.io.read_raw(tmp_path / "a_raw.fif")
        monkeypatch.setattr(_comparison, "_BLOCK_VALUES", 1)
        monkeypatch.setattr(_comparison, "_SHORTEST_BLOCK", 16.0)
    found = figures(sk.assess_cleaning(inst, ica))
    np.testing.assert_allclose(found[:4], expected[:4], atol=0.08)
    if form == "no layout":  # this is another fit, which may add less noise
        assert 0 < found[4] < expected[4] + 0.5
    else:
        assert found[4] == pytest.approx(expected[4], abs=0.5)


@pytest.mark.parametrize("targeted", [False, True])
@pytest.mark.parametrize("sfreq", [128.0, 250.0, 500.0, 2048.0])
def test_nothing_removed_can_be_assessed_at_any_rate(sfreq, targeted):
    raw = sk.simulation.eeg(20, sfreq=sfreq, n_channels=19, blinks=False).raw
    found = sk.assess_cleaning(raw, sk.clean(raw, targeted=targeted)[1])
    assert found.verdict == "No concerns: nothing was removed." and found.signal_changed == 0


def test_a_long_recording_is_cleaned_once_and_counted_whole(ica, monkeypatch, tmp_path):
    made = sk.simulation.eeg(150, n_channels=19, heartbeat=True)
    raw, ica, read = made.raw.copy(), sk.clean(made.raw)[1].copy(), []
    monkeypatch.setattr(_comparison, "_BLOCK_VALUES", 1)
    monkeypatch.setattr("mne_skewbss.recording._prepared.FILTERED_SECONDS", 60.0)
    evaluation = Evaluation(recording := prepare_for(raw, ica), ica)
    cleaning = evaluation.comparison._cleaning
    clean_span = cleaning.read
    cleaning.read = lambda *span: read.append(span) or clean_span(*span)
    evaluation.comparison.cleaned.save(tmp_path / "a_raw.fif")
    evaluation.finish()
    assert np.diff(read).sum() == raw.n_times and recording.whitened.duration < 61
    assert (
        distance(sk.read_raw(tmp_path / "a_raw.fif").get_data(), ica.apply(raw).get_data()) < 1e-6
    )
    for label, events in evaluation.events.items():
        assert sk.metrics.beat_f1(events.samples, made.events[label], 15) > 0.95
    assert len(evaluation.events) == 2


def test_meg():
    made = sk.simulation.meg(30, heartbeat=True)
    found = sk.assess_cleaning(made.raw, ica := sk.clean(made.raw)[1])
    assert found.n_blinks == len(made.events["blink"]) and found.heartbeat_left < 0.3
    assert sk.assess_cleaning(made.raw, keeping(ica, [])).verdict == (
        "Needs a look: blinks left in, heartbeat left in."
    )


def test_an_ecg_is_not_held_to_the_standards_of_eeg():
    raw = sk.simulation.ecg(20).raw
    ica = sk.JADE().fit(raw)
    sk.label_components(raw, ica)
    found = sk.assess_cleaning(raw, keeping(ica, ica.labels_["ventricular"]))
    assert found.heartbeat_left < 0.3 and found.n_blinks == 0 and not found.concerns


def test_the_arguments_are_checked(head, ica):
    with pytest.raises(TypeError, match="Raw or Epochs"):
        sk.assess_cleaning(ica, head.raw)
    with pytest.raises(ValueError, match="lack channels"):
        sk.assess_cleaning(head.raw.copy().drop_channels("Cz"), ica)


def test_a_targeted_ica_is_measured_by_what_it_does(head, ica):
    targeted = sk.clean(head.raw, targeted=True)[1]
    found = sk.assess_cleaning(head.raw, targeted)
    assert not found.concerns and found.blink_left < 0.2 and found.heartbeat_left < 0.5
    assert found.signal_changed < 0.5 * sk.assess_cleaning(head.raw, ica).signal_changed


def test_brief_faults_and_a_flat_reference_are_remarks(raw, ica):
    raw["Cz", :] = 0
    raw["O1", 5000:5100] = 5e-3
    found = sk.assess_cleaning(raw, keeping(ica, []))
    assert "bad channels" not in found.verdict and found.bad_channels == ["Cz"]
    assert found.remarks[0].startswith("Cz is flat") and "O1 has a glitch" in found.remarks[1]
    raw["P3", 9000:] = 0
    assert "P3 drops out" in sk.assess_cleaning(raw, keeping(ica, [])).concerns[0]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", ["GPD_sample1", "GPD_sample2", "GRDA_sample1", "SZ_sample1"])
def test_discharges_are_not_counted_as_blinks(data, name):
    sites = "Fp1 F3 C3 P3 F7 T3 T5 O1 Fz Cz Pz Fp2 F4 C4 P4 F8 T4 T6 O2"
    content = io.loadmat(data / "icu" / f"{name}.mat")
    samples = content.get("seg", content.get("seg_10sec"))[:19]
    raw = as_raw(1e-6 * samples, 200.0, "eeg", sites.split())
    assert sk.assess_cleaning(raw, sk.clean(raw)[1]).n_blinks == 0


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_eye_movements_and_muscle_are_a_concern_only_if_asked_for():
    made = sk.simulation.eeg(saccades=True, muscle=True, rng=1)
    found = sk.assess_cleaning(made.raw, sk.clean(made.raw)[1])
    assert not found.concerns
    assert '"saccade"]' in found.remarks[-2] and '"muscle"]' in found.remarks[-1]
    ica = sk.clean(made.raw, artifacts="all", targeted=True)[1]
    found = sk.assess_cleaning(made.raw, ica)
    assert "eye movements and the muscle noise" in found.verdict and found.signal_changed < 0.25
    assert sk.assess_cleaning(made.raw, keeping(ica, ica.labels_["blink"])).verdict == (
        "Needs a look: horizontal eye movements left in, muscle noise left in."
    )
    seen = Evaluation(prepare_for(made.raw, ica), ica).events["saccade"]
    assert sk.metrics.beat_f1(seen.samples, made.events["saccade"], 25) > 0.7


def test_events_that_an_edge_cuts_off_do_not_count_as_harm(head, ica):
    whole = sk.assess_cleaning(head.raw, ica).signal_changed
    epochs = mne.make_fixed_length_epochs(head.raw, 1.0)
    assert sk.assess_cleaning(epochs, ica).signal_changed == pytest.approx(whole, abs=0.1)
    found = sk.assess_cleaning(mne.make_fixed_length_epochs(head.raw, 0.3), ica)
    assert np.isnan(found.signal_changed) and not found.concerns


@pytest.mark.parametrize("targeted", [False, True])
def test_the_few_waves_of_a_cleaning_are_what_apply_removes(targeted):
    raw = sk.simulation.eeg(n_channels=19, heartbeat=True, eog=True).raw
    ica = sk.clean(raw, targeted=targeted)[1]
    ica.exclude = [*ica.exclude, ica.n_components_ - 1]
    raw.set_eeg_reference("average")
    with pytest.warns(RuntimeWarning, match="remainder"):
        removed = raw.get_data() - ica.apply(raw.copy()).get_data()
    cleaning = RawCleaning(ica, raw)
    waves = cleaning.waves(raw.get_data(start=1000, stop=9000), 1000)
    assert len(waves) < 12 and distance(cleaning.topographies @ waves, removed[:, 1000:9000]) < 1e-9


def test_minutes_without_a_removal_count_as_unchanged(monkeypatch):
    made = sk.simulation.eeg(180, n_channels=19)
    later = made.parts["blink"] * (made.raw.times > 59)
    raw = mne.io.RawArray(made.raw.get_data() - later, made.raw.info)
    ica = sk.clean(raw, targeted=True)[1]
    at_once = sk.assess_cleaning(raw, ica).signal_changed
    monkeypatch.setattr(_comparison, "_BLOCK_VALUES", 1)
    assert sk.assess_cleaning(raw, ica).signal_changed == pytest.approx(at_once, rel=0.1)
