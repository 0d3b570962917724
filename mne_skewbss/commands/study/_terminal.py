"""What a study says while it runs."""

import os
import shutil
import sys
import threading
from pathlib import Path
from typing import TextIO

from ._figures import counted
from ._job import Job
from ._records import Record
from ._tables import cell


def _printable(text: str, stream: TextIO) -> str:
    """Escape control characters, and those that the stream cannot encode."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    plain = "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)
    return plain.encode(encoding, "backslashreplace").decode(encoding)


def label(source: Path | str, name: str) -> str:
    """Return a recording's file name, with its folder where another has the same."""
    path = Path(source)
    return path.name if path.name.startswith(name) else f"{path.parent.name}/{path.name}"


def _outcome(record: Record) -> list[str]:
    if record["status"] == "skipped":
        return ["done already (pass --overwrite to redo it)"]
    if record["status"] != "done":
        return [f"{'error' if record['status'] == 'failed' else 'ignored'}: {record['message']}"]
    results = dict(record["results"])
    verdict, concerns = results.pop("verdict", None), results.pop("concerns", None)
    if verdict:
        # The counts say what was done; the figures stand in the summary.
        results = {key: value for key, value in results.items() if type(value) is int}
    cells = ", ".join(f"{key.replace('_', ' ')} {cell(value)}" for key, value in results.items())
    lines = [f"{verdict} ({cells})" if verdict and cells else verdict or cells]
    warning = record["message"]
    # A warning of the fit comes back among the concerns.
    for concern in record.get("concern_details", []):
        warning = warning.replace(concern["text"], "")
    notes = {"concerns": concerns, "warning": " ".join(warning.split())}
    return lines + [f"  {kind}: {text}" for kind, text in notes.items() if text]


class Terminal:
    """A terminal gets one line that changes; a log gets plain lines, one for each stage."""

    def __init__(self, total: int) -> None:
        self.total = total
        self.finished = 0
        self._live = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
        self._stages: dict[str, str] = {}
        self._width = 0
        self._lock = threading.RLock()

    def _status(self, text: str) -> None:
        if self._live and (text or self._width):
            text = _printable(text, sys.stderr)[: shutil.get_terminal_size().columns - 1]
            print(f"\r{'':{self._width}}\r{text}", end="", file=sys.stderr, flush=True)
            self._width = len(text)

    def say(self, line: str, stream: TextIO | None = None) -> None:
        """Print a line that stays."""
        stream = stream or sys.stdout
        with self._lock:
            self._status("")
            print(_printable(line, stream), file=stream, flush=True)

    def stage(self, job: Job, stage: str, share: float | None = None) -> None:
        """Show what a job is doing, and how much of that is done."""
        with self._lock:
            line = f"[{self.finished}/{self.total} done] {label(job.source, job.name)}: {stage}"
            if self._live:
                self._status(line if share is None else f"{line} {share:.0%}")
            elif self._stages.get(job.name) != stage:
                self.say(line, sys.stderr)
            self._stages[job.name] = stage

    def shared_ica(self, record: Record) -> None:
        """Report on the ICA that several runs share."""
        if record["status"] == "done":
            self.say(f"{record['name']}: one ICA for {counted(len(record['runs']), 'file')}")
            if record["message"]:
                self.say(f"  warning: {record['message']}")

    def result(self, record: Record) -> None:
        """Give the verdict on one recording."""
        first, *others = _outcome(record)
        with self._lock:
            self.finished += 1
            for line in (f"{label(record['source'], record['name'])}: {first}", *others):
                self.say(line, sys.stderr if record["status"] == "failed" else sys.stdout)
