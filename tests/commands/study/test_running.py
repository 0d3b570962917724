import csv
import json
import os
import subprocess
import sys
import time
import types

import numpy as np
import psutil
import pytest
import study_commands

import mne_skewbss as sk
from mne_skewbss.commands import main
from mne_skewbss.commands._flags import channel_names
from mne_skewbss.commands.study._job import Command
from mne_skewbss.commands.study._run import run_study

SMALL = sk.simulation.eeg(20, sfreq=100, n_channels=6).raw


def study(folder, *names):
    (folder / "in").mkdir()
    for name in names:
        SMALL.save(folder / "in" / f"{name}_raw.fif")
    return [str(folder / "in"), "--out", str(folder / "out")]


def run(process, folder, **options):
    command = Command("try", process, {"bads": None})
    return run_study(command, {}, [folder / "in"], folder / "out", report=False, **options)


def statuses(folder):
    with (folder / "out" / "summary.tsv").open(encoding="utf-8") as file:
        rows = csv.DictReader(file, delimiter="\t")
        return {f"{row['recording']} {row['command']}": row["status"] for row in rows}


def test_flags_find_channels_however_the_file_spells_them():
    inst = types.SimpleNamespace(ch_names=["T7..", "EEG FP1-REF", "T4", "F7-T5", "F7-O1", "ECG II"])
    found = channel_names(inst, ["t7,Fp1", "T8", "f7-t5", "II", "eog", "F7-Cz"])
    assert found == ["T7..", "EEG FP1-REF", "T4", "F7-T5", "ECG II", "eog", "F7-Cz"]
    with pytest.raises(ValueError, match="'F7-T5' or 'F7-O1'"):
        channel_names(inst, ["F7"])


def test_a_log_has_stages_verdicts_and_no_control_codes(tmp_path, capsys):
    study(tmp_path, "a")
    assert run(study_commands.judge, tmp_path) == 0
    out, err = capsys.readouterr()
    assert "a_raw.fif: Fine\\x1b[2J (blink 1)\n  concerns: Add T7 to --bads.\n" in out
    assert "warning: Try --targeted.\n" in out and "a_raw.fif: judging\n" in err
    assert (out + err).replace("\n", "").isprintable()
    record = json.loads((tmp_path / "out" / "a_try.json").read_text())
    assert record["results"]["concerns"] == "Add T7 to --bads."


def test_a_crash_costs_one_recording(tmp_path, capsys):
    study(tmp_path, "a", "crash", "z")
    assert run(study_commands.judge, tmp_path) == 1
    assert statuses(tmp_path) == {"a try": "done", "crash try": "failed", "z try": "done"}
    assert "Stopped while judging" in capsys.readouterr().err and not list(tmp_path.glob("out/.*"))


@pytest.mark.skipif(os.name == "nt", reason="sends POSIX signals")
@pytest.mark.parametrize(("stop", "status"), [(9, -9), (2, 130)])
def test_workers_end_with_the_command(tmp_path, stop, status):
    call = ["clean", *study(tmp_path, *"abcd"), "--n-jobs", "2"]
    start = (
        "import signal; signal.signal(2, signal.default_int_handler); import mne_skewbss.__main__"
    )
    with subprocess.Popen([sys.executable, "-c", start, *call]) as process:
        while len(list(tmp_path.glob("out/.*.partial"))) < 2 and process.poll() is None:
            time.sleep(0.02)
        workers = psutil.Process(process.pid).children()
        process.send_signal(stop)
    left = psutil.wait_procs(workers, timeout=5)[1]
    assert len(workers) == 2 and process.returncode == status
    assert all(worker.status() == psutil.STATUS_ZOMBIE for worker in left)


def test_no_report_loads_nothing_heavy_and_needs_no_home(tmp_path):
    (tmp_path / "home").touch()
    extra = {"PYTHONPROFILEIMPORTTIME": "1", "HOME": str(tmp_path / "home")}
    command = [sys.executable, "-m", "mne_skewbss", "clean", *study(tmp_path, "a", "b")]
    done = subprocess.run([*command, "--no-report"], env=os.environ | extra, capture_output=True)
    modules = [line.rpartition(b"|")[2].strip() for line in done.stderr.splitlines()]
    assert done.returncode == 0 and modules.count(b"mne") == 1
    heavy = {b"matplotlib", b"mne.report", b"numba", b"pandas", b"wfdb"}
    assert [module for module in modules if module in heavy] == []
    assert not list(tmp_path.glob("out/*_report.html"))


def test_a_report_can_follow_and_never_outlives_its_result(tmp_path):
    call, report = ["clean", *study(tmp_path, "a")], tmp_path / "out" / "a_clean_report.html"
    assert main([*call, "--no-report"]) == main(call) == 0 and report.exists()
    assert main([*call, "--no-report", "--overwrite"]) == 0 and not report.exists()


@pytest.mark.parametrize("first_release", [False, True])
def test_review_loses_nothing(tmp_path, capsys, first_release):
    call = [*study(tmp_path, "a"), "--no-report"]
    table = tmp_path / "out" / "a_clean_components.tsv"
    assert main(["clean", *call]) == main(["apply", *call]) == 0
    for path in tmp_path.glob("out/*.json") if first_release else ():
        record, later = json.loads(path.read_text()), ("reading", "sidecars", "table", "depends_on")
        later += ("digests", "as_read", "finished", "formats", "overruled", "cleaned_with")
        path.write_text(json.dumps({key: record[key] for key in record if key not in later}))
    table.write_text(edited := table.read_text("utf-8").replace("\tbad\t", "\tgood\t"), "utf-8")
    assert main(["clean", *call]) == 0 and statuses(tmp_path)["a apply"] == "stale"
    assert main(["apply", *call]) == 0 and statuses(tmp_path)["a apply"] == "done"
    back = sk.read_raw(tmp_path / "out" / "a_apply_raw.fif")
    np.testing.assert_allclose(back.get_data(), SMALL.get_data(), atol=1e-9)
    assert main(["clean", *call, "--overwrite"]) == main(["clean", *call, "--overwrite"]) == 0
    (copy,) = tmp_path.glob("out/*edited*")
    assert copy.read_text("utf-8") == edited and copy.name in capsys.readouterr().out
    assert statuses(tmp_path) == {"a clean": "done"}
    assert "files of apply are older" in (tmp_path / "out" / "summary.tsv").read_text("utf-8")


def test_apply_reads_an_array_as_clean_did(tmp_path, capsys):
    call = [*study(tmp_path), "--no-report"]
    np.save(tmp_path / "in" / "a.npy", SMALL.get_data() * 1e3)
    assert main(["clean", *call, "--sfreq", "100", "--units", "mV"]) == main(["apply", *call]) == 0
    first, second = (sk.read_raw(tmp_path / "out" / f"a_{k}_raw.fif") for k in ("clean", "apply"))
    np.testing.assert_allclose(first.get_data(), second.get_data(), atol=1e-9)
    assert second.info["sfreq"] == 100 and main(["clean", *call, "--sfreq", "200"]) == 1
    with pytest.raises(SystemExit):
        main(["clean", *call, "--sfreq", "1e9"])
    assert "--sfreq 1e+09 is not a valid sampling rate" in capsys.readouterr().err
