"""Putting the chunks of one subject together: visits end to end, readings as events, design checks."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from twin.core.errors import InputError
from twin.data.recording import VISIT, Event, Recording
from twin.data.signals import sample_span
from twin.data.store import Layout, Subject
from twin.modelling.outputs import Channel, EventTimes, Output, Reading
from twin.study.schedule import Visit

Write = Callable[[int, str, np.ndarray], None]
_UNBOUNDED = 2**62


def layouts(output: Output, seconds: int, duration: float) -> list[dict[str, Layout]]:
    """The measured and the true signals of a record of `duration`, from the output of one chunk."""
    sides: list[dict[str, Layout]] = []
    for items in (output.measured, output.truth):
        sides.append({})
        for name, item in items.items():
            if not isinstance(item, Channel | EventTimes | Reading):
                raise InputError(f'the device\'s output "{name}" must be a Channel, EventTimes or a Reading.')
            if isinstance(item, Channel):
                if len(item.values.shape) != 1:
                    raise InputError(
                        f'the channel "{name}" must have one axis, not shape {item.values.shape}.'
                    )
                rate = item.values.shape[0] / seconds
                sides[-1][name] = Layout(sample_span(0, duration, rate, _UNBOUNDED)[1], rate, item.unit)
    return sides


def _span(values: np.ndarray) -> float:
    return np.fmax.reduce(values, initial=-np.inf) - np.fmin.reduce(values, initial=np.inf)


class Assembly:
    """Takes one subject's outputs in order of time. Samples go straight on to `write`."""

    def __init__(self, name: str, visits: list[Visit], seconds: int, write: Write) -> None:
        self._name, self._seconds, self._write = name, seconds, write
        self._visits = visits
        self._offsets = np.cumsum([0, *(visit.duration for visit in visits)]).tolist()
        self._events: tuple[list[Event], list[Event]] = ([], [])
        self._moments: tuple[dict[str, list[np.ndarray]], ...] = (defaultdict(list), defaultdict(list))
        self._alarm_seconds: dict[str, float] = defaultdict(float)
        for number, visit in enumerate(visits):
            offset = self._offsets[number]
            self._events[0].append(Event(VISIT, offset, offset + visit.duration, number + 1))
            self._events[1].append(Event(VISIT, offset, offset + visit.duration, number + 1))
            self._events[1].append(Event("unit", offset, offset, visit.wear, f"unit {visit.unit + 1}"))
            for side, events in enumerate((visit.events, visit.hidden)):
                self._events[side].extend(
                    replace(e, start=e.start + offset, end=e.end + offset) for e in events
                )

    def add(self, number: int, start: int, output: Output) -> None:
        """The chunk that begins `start` seconds into visit `number`."""
        offset = self._offsets[number]
        seconds = min(self._seconds, self._visits[number].duration - start)
        for side, items in enumerate((output.measured, output.truth)):
            for name, item in items.items():
                if isinstance(item, Channel):
                    values = np.asarray(item.values)
                    rate = len(values) / self._seconds
                    first, last = sample_span(offset + start, offset + start + seconds, rate, _UNBOUNDED)
                    self._write(side, name, values[: last - first])
                    if side == 0:
                        self._check(name, values[: last - first], item.step, item.clipped, seconds)
                elif isinstance(item, EventTimes):
                    kept = item.times[(item.times >= 0) & (item.times < self._visits[number].duration)]
                    self._moments[side][name].append(kept + offset)
                else:
                    self._events[side].extend(self._readings(name, item, number, start))
        for clause, series in output.alarms.items():
            self._alarm(clause, np.atleast_1d(series), seconds)

    def _readings(self, name: str, reading: Reading, number: int, start: int) -> list[Event]:
        visit, values, when = self._visits[number], np.atleast_1d(reading.values), reading.at
        times = [0.0] if when == VISIT else []
        times += [e.start for e in (*visit.events, *visit.hidden) if e.name == when]
        events = []
        for time in times:
            into = min(time, visit.duration - 1e-3) - start
            if 0 <= into < self._seconds:
                at = self._offsets[number] + start + into
                value = float(values[int(into * len(values) / self._seconds)])
                events.append(Event(name, at, at, value, label=reading.label))
        return events

    def _check(self, name: str, values: np.ndarray, step: Any, clipped: Any, seconds: int) -> None:
        if clipped is not None:
            self._alarm(f"the {name} channel clips", np.atleast_1d(clipped), seconds)
        if step is not None:
            # A signal smaller than one step can still straddle the boundary of two codes.
            least = 1.5 * abs(step.sum() / step.size)
            small = _span(values[:: len(values) // 16 + 1]) < least and 0 <= _span(values) < least
            self._alarm_seconds[f"the {name} signal is under one converter step"] += seconds * small

    def _alarm(self, clause: str, series: np.ndarray, seconds: int) -> None:
        kept = series[: max(len(series) * seconds // self._seconds, 1)]
        self._alarm_seconds[clause] += seconds * np.count_nonzero(kept) / kept.size

    def finish(self) -> Subject:
        """The subject without the signals."""
        measured, truth = (
            Recording(
                {},
                tuple(sorted(events, key=lambda event: (event.start, event.name))),
                {name: np.sort(np.concatenate(parts)) for name, parts in moments.items()},
                self._name,
            )
            for events, moments in zip(self._events, self._moments, strict=True)
        )
        checks = {clause: float(time / self._offsets[-1]) for clause, time in self._alarm_seconds.items()}
        return Subject(measured, truth, checks)
