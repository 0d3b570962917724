"""Spread array work over a few threads. The result never depends on how many there are."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from threading import Lock
from typing import Any, NamedTuple, TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")
# Each thread holds a piece of the recording, and Python's own steps soon set the pace.
_MOST_THREADS = 4
_FEWEST_VALUES = 2**21  # on a smaller recording, one thread is as fast
# Small items go in groups, since handing work to a thread takes time.
_GROUPS_A_THREAD = 4


class _Pool(NamedTuple):
    executor: ThreadPoolExecutor
    n_threads: int  # with the calling one


_pool: ContextVar[_Pool | None] = ContextVar("pool", default=None)
# The limit on BLAS holds for the whole process, so one call at a time may set it.
_limiting = Lock()


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def several_threads(n_values: int) -> Iterator[None]:
    """Give :func:`in_parallel` the threads that BLAS may use, for work on this many values.

    So ``OMP_NUM_THREADS``, threadpoolctl and joblib limit them. BLAS itself gets one meanwhile,
    since its idle threads spin.
    """
    if not _limiting.acquire(blocking=False):
        yield
        return
    with ExitStack() as stack:
        stack.callback(_limiting.release)
        allowed = min((library["num_threads"] for library in _blas().info()), default=1)
        stack.enter_context(_blas().limit(limits=1))
        if allowed > 1 and n_values >= _FEWEST_VALUES:
            count = min(allowed, _MOST_THREADS)
            executor = ThreadPoolExecutor(count - 1)
            stack.callback(executor.shutdown, cancel_futures=True)
            stack.callback(_pool.reset, _pool.set(_Pool(executor, count)))
        yield


def n_threads() -> int:
    """Return how many threads :func:`in_parallel` has here."""
    pool = _pool.get()
    return pool.n_threads if pool else 1


def in_parallel(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Return ``function`` of each item. Outside :func:`several_threads` it is a plain loop.

    The caller starts with the first item, and takes on whatever no other thread has begun. So
    calls can nest, and the longest job should come first.
    """

    def run(group: Iterable[Item]) -> list[Result]:
        return [function(item) for item in group]

    pool = _pool.get()
    if pool is None:
        return run(items)
    items = list(items)
    size = max(1, len(items) // (_GROUPS_A_THREAD * pool.n_threads))
    first, *others = [items[i : i + size] for i in range(0, len(items), size)] or [[]]
    futures: list[Future] = [
        pool.executor.submit(copy_context().run, run, group) for group in reversed(others)
    ]
    results = run(first)
    for group, future in zip(others, reversed(futures)):
        results += run(group) if future.cancel() else future.result()
    return results


def together(*jobs: Callable[[], Any]) -> list[Any]:
    """Run jobs that do not write to the same arrays, and return their results."""
    return in_parallel(lambda job: job(), jobs)
