"""Detect the fetal heartbeat in abdominal leads."""

import argparse
from typing import Any

from ._flags import add_channels, channel_names, require_raw
from .study._outputs import Outputs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's own flags."""
    add_channels(parser, "--picks", help="the abdominal leads; by default all ECG channels")


def process(inst: Any, outputs: Outputs, report: Any, picks: list[str] | None) -> dict[str, Any]:
    """Process one recording."""
    from ..tasks._fetal import examine, fetal_signal

    require_raw(inst, "fetal")
    found = examine(inst, channel_names(inst, picks))
    sfreq = inst.info["sfreq"]
    if not len(found.leads.data) or not found.leads.n_columns:
        raise ValueError("Every lead is flat or missing. Check the recording, or --picks.")
    samples = found.leads.to_samples(found.fetus)
    outputs.table("beats", ("time", "sample"), zip((samples - inst.first_samp) / sfreq, samples))
    rates = [found.bpm(beats) for beats in (found.fetus, found.mother)]
    fetal_bpm, maternal_bpm = (round(rate, 1) if rate > 0 else None for rate in rates)
    results = {
        "fetal_bpm": fetal_bpm,
        "maternal_bpm": maternal_bpm,
        "fetal_beats": len(samples),
        "quality": round(found.quality, 2),
    }
    outputs.table("rates", list(results), [results.values()])
    signal = fetal_signal(inst, found) if len(samples) else None
    if signal is not None:
        outputs.recording(signal)
    if report is not None:
        _describe(report, results, found, signal, inst.first_samp)
    return results


def _describe(report: Any, results: dict[str, Any], found: Any, signal: Any, first: int) -> None:
    from .._html import render, table
    from ..report._section import Section
    from ..viz._hearts import plot_pregnancy
    from .study._tables import cell

    head = ("Fetal rate (bpm)", "Maternal rate (bpm)", "Fetal beats", "Quality")
    words = render(
        "paragraph.html",
        text="Quality, from 0 to 1, is the share of the recording that is covered by clear fetal "
        "beats at a steady rate. This is research software, not a fetal monitor.",
    )
    section = Section(report, "Fetal heartbeat", tag="fetal")
    section.html("Result", table(head, [list(map(cell, results.values()))]) + words)
    figure = plot_pregnancy(found, signal, first)
    section.figure("Maternal and fetal ECG", figure, "The leads are filtered to 3-100 Hz.")
