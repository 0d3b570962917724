"""A process of its own for the jobs, one at a time.

A reader that crashes then costs one recording, and no job sees another's warnings. The process
ends as soon as its input closes, which also happens when the command is killed.
"""

import contextlib
import gc
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading

from ._job import Job
from ._outputs import Tell
from ._records import Record
from ._stages import tidy_stages
from ._work import run_job

# Ctrl-C reaches the whole group of processes; the command alone answers it.
_START = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[1:]\n"
    f"from {__name__} import serve; serve()"
)
_ALLOCATIONS_BETWEEN_COLLECTIONS = 100_000
_THREAD_LIMITS = ("OMP", "OPENBLAS", "MKL", "NUMBA")


def serve() -> None:
    """Answer each job on standard input with its stages, and then its record."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    jobs: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                jobs.put(pickle.load(requests))
        finally:
            os._exit(0)

    def answer(message: object) -> None:
        answers.write(pickle.dumps(message))
        answers.flush()

    # The libraries hold a million objects, which each full collection would go through.
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    threading.Thread(target=listen, daemon=True).start()
    while True:
        answer(run_job(pickle.loads(jobs.get()), lambda *stage: answer(stage)))


def _cause(status: int) -> str:
    if status == -getattr(signal, "SIGKILL", 9):
        return "Its process was killed. It may need more memory."
    how = signal.strsignal(-status) if status < 0 else f"exit status {status}"
    return f"Its process crashed ({how}). Check that the file opens in another program."


class Worker:
    """The command's end of one such process, which starts when first needed."""

    def __init__(self, n_threads: int | None = None) -> None:
        self.n_threads = n_threads
        self._process: subprocess.Popen[bytes] | None = None

    def _start(self) -> subprocess.Popen[bytes]:
        limits = {f"{name}_NUM_THREADS": str(self.n_threads) for name in _THREAD_LIMITS}
        # MNE's compiled loops take longer to load than they save here, and need a place to write.
        defaults = {"MNE_USE_NUMBA": "false", **(limits if self.n_threads else {})}
        environment = {**defaults, **os.environ, "MPLBACKEND": "Agg"}
        command = [sys.executable, "-c", _START, *map(os.path.abspath, sys.path)]
        pipe = subprocess.PIPE
        return subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment)

    def run(self, job: Job, tell: Tell) -> Record:
        """Return the record of a job, also if the process dies over it."""
        if self._process is None or self._process.poll() is not None:
            self.close()
            self._process = self._start()
        process = self._process
        stage = "starting"
        assert process.stdin and process.stdout
        try:
            # Pickled twice, so that the listening thread imports nothing.
            process.stdin.write(pickle.dumps(pickle.dumps(job)))
            process.stdin.flush()
            while True:
                message = pickle.load(process.stdout)
                if not isinstance(message, tuple):
                    return message
                stage = message[0]
                tell(*message)
        except (EOFError, OSError, pickle.UnpicklingError):
            status = self.close()
            tidy_stages(job.out, job.prefix)
            return job.outcome("failed", f"Stopped while {stage}. {_cause(status)}")
        except BaseException:
            self.close()
            tidy_stages(job.out, job.prefix)
            raise

    def interrupt(self) -> None:
        """End a job that another thread is waiting for."""
        process = self._process
        if process:
            process.kill()

    def close(self) -> int:
        """End the process, and return its exit status."""
        process = self._process
        self._process = None
        if process is None:
            return 0
        # Leaving the block closes the pipes, and waits.
        with contextlib.suppress(OSError), process:
            pass
        return process.wait()
