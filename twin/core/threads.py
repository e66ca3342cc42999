"""Using this machine's cores from one process. JAX, NumPy and XGBoost work outside Python's lock."""

import ctypes
import itertools
import os
import platform
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

Result = TypeVar("Result")
_MOST = 4
"""Beyond this, threads mostly wait for Python's lock, and each holds a batch of signals."""
_NAME = "twin-worker"
_M_ARENA_MAX = -8
_own = threading.local()


def cores() -> int:
    """How many threads to work in: the cores that this process may use, or one inside a worker."""
    if threading.current_thread().name.startswith((_NAME, "Dask")):
        return 1
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(usable, _MOST)


def share_heaps() -> None:
    """From now on, a heap a core. By default glibc makes eight a core, and each keeps what it has freed.

    That saves a quarter of a large run's memory, and can cost a tenth of its time.
    """
    if platform.libc_ver()[0] == "glibc" and "MALLOC_ARENA_MAX" not in os.environ:
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, cores())


def threaded(
    function: Callable[..., Result], calls: Iterable[tuple[Any, ...]]
) -> Generator[Result, None, None]:
    """`function(*call)` for each call, in order, working only a few calls ahead of the reader."""
    count, calls = cores(), iter(calls)
    first = list(itertools.islice(calls, count + 1))
    if count == 1 or len(first) == 1:
        yield from itertools.starmap(function, itertools.chain(first, calls))
        return
    with _pool(count) as pool:
        running = deque(pool.submit(function, *call) for call in first)
        while running:
            stop_if_abandoned()
            result = running.popleft().result()
            running.extend(pool.submit(function, *call) for call in itertools.islice(calls, 1))
            yield result


def together(*works: Callable[[], Any], safe: bool = True) -> list[Any]:
    """The result of each work. The first is done in this thread, and meanwhile each other in its own.

    Unlike calls of `threaded`, each may spread over the cores. So work that holds Python's lock fills the
    waits of work that does not. Unless they are `safe` in threads, they take turns.
    """
    if not safe or cores() == 1 or len(works) < 2:
        return [work() for work in works]
    with _pool(len(works) - 1, "twin-beside") as pool:
        others = [pool.submit(work) for work in works[1:]]
        return [works[0](), *(other.result() for other in others)]


def stop_if_abandoned() -> None:
    """End this thread's work if nobody waits for it any more, as after Ctrl-C. Long loops call it."""
    if hasattr(_own, "abandoned") and _own.abandoned.is_set():
        raise CancelledError


@contextmanager
def _pool(count: int, name: str = _NAME) -> Iterator[ThreadPoolExecutor]:
    abandoned = threading.Event()
    pool = ThreadPoolExecutor(count, name, lambda: setattr(_own, "abandoned", abandoned))
    try:
        yield pool
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)
