"""Progress of long work, on standard error. Silent unless switched on, as the command line does.

A thread of its own does the telling, so that one long call, such as a compilation, is no silence.
"""

import sys
import threading
import time
from collections.abc import Iterable, Iterator, Sized
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import TypeVar

Item = TypeVar("Item")
_FIRST_SECONDS, _QUIET_SECONDS, _TICK = 2.0, 10.0, 0.25


@dataclass(eq=False)
class _Work:
    """`seconds` is a guess at the whole, for work that has no `total` of steps."""

    doing: str
    total: int | None = None
    seconds: float | None = None
    named: bool = True
    begun: float = field(default_factory=time.monotonic)
    ends: list[float] = field(default_factory=list)

    def left(self, now: float) -> float | None:
        if not (self.total and self.ends):
            return self.seconds and self.begun + self.seconds - now
        # The pace of the later half, as the first steps may have waited for a compilation.
        half = (len(self.ends) - 1) // 2
        pace = (self.ends[-1] - (self.ends[half - 1] if half else self.begun)) / (len(self.ends) - half)
        return self.ends[-1] + pace * (self.total - len(self.ends)) - now

    def text(self, now: float) -> str:
        count = f"{len(self.ends):,} of {self.total:,}, " if self.total else ""
        left = self.left(now)
        when = f"about {_span(left)} left" if left and left > 0 else f"{_span(now - self.begun)} so far"
        return f"{self.doing}: {count}{when}"


def _span(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


class _Teller:
    """The work in hand, from the outermost in, and the means of showing it while there is any."""

    def __init__(self) -> None:
        self.shown = False
        self._works: list[_Work] = []
        self._lock, self._display = threading.RLock(), ExitStack()

    @contextmanager
    def telling(self, work: _Work, announced: bool = True) -> Iterator[None]:
        if not self.shown:
            yield
            return
        with self._lock:
            self._works.append(work)
            if len(self._works) == 1:
                self._start()
            if announced and len(self._works) == 1 and not sys.stderr.isatty():
                print(f"{work.doing} ...", file=sys.stderr, flush=True)
        try:
            yield
        finally:
            with self._lock:
                self._works.remove(work)
                if not self._works:
                    self._display.close()

    def _start(self) -> None:
        if sys.stderr.isatty():
            from rich import console, live, text

            display = live.Live(
                console=console.Console(stderr=True),
                get_renderable=lambda: text.Text(
                    "\n".join(w.text(time.monotonic()) for w in self._lasting(0.5))
                ),
                transient=True,
                redirect_stdout=False,
            )
            self._display.enter_context(display)
        else:
            over = threading.Event()
            self._display.callback(over.set)
            threading.Thread(target=self._log, args=(over,), daemon=True).start()

    def _lasting(self, seconds: float) -> list[_Work]:
        """The work that has taken this long: the outermost, and the innermost that knows its end."""
        now = time.monotonic()
        works = [work for work in self._works.copy() if now - work.begun >= seconds]
        works = [work for work in works if work.named] or works
        timed = [work for work in works[1:] if work.left(now) is not None]
        return works[:1] + (timed or works[1:])[-1:]

    def _log(self, over: threading.Event) -> None:
        last, named = time.monotonic(), set[str]()
        while not over.wait(_TICK):
            now, works = time.monotonic(), self._lasting(_FIRST_SECONDS)
            doings = {work.doing for work in works}
            if works and now - last >= (_QUIET_SECONDS if doings <= named else _FIRST_SECONDS):
                sys.stderr.write("; ".join(work.text(now) for work in works) + "\n")
                last, named = now, named | doings


_teller = _Teller()


def show_progress(shown: bool = True) -> None:
    """Switch progress on standard error on, or with `shown=False` off.

    Example:
        >>> show_progress(False)
    """
    _teller.shown = shown


def is_shown() -> bool:
    return _teller.shown


def track(
    items: Iterable[Item], doing: str, total: int | None = None, announced: bool = True
) -> Iterator[Item]:
    """Yield `items`, and show the count and the time left: live on a terminal, now and then in a log."""
    work = _Work(doing, len(items) if total is None and isinstance(items, Sized) else total)
    with _teller.telling(work, announced):
        for item in items:
            yield item
            work.ends.append(time.monotonic())


@contextmanager
def step(doing: str, seconds: float | None = None, announced: bool = True) -> Iterator[None]:
    """Show one long piece of work, which may take about `seconds`. Unless `announced`, only if it lasts."""
    with _teller.telling(_Work(doing, seconds=seconds), announced):
        yield


@contextmanager
def command() -> Iterator[None]:
    """On a terminal, show that a command is at work whenever none of its steps says more. A log is spared."""
    with ExitStack() as stack:
        if sys.stderr.isatty():
            stack.enter_context(_teller.telling(_Work("Working", named=False)))
        yield
