"""One subject as one NetCDF-4 file: measurements at the root, truth in the group `truth`.

Visits lie end to end on one time axis, in seconds. Open a file with `xarray.open_datatree`, or in MATLAB with
`ncread("subject-0001.nc", "/truth/glucose")`. If you edit a variable, remove its `crc32` attribute, or the
file counts as damaged.

Group:
    /: the measured channels as uncompressed float32, with `units` (SI), `rate` (Hz) and `crc32`. Sample k is
        at k / rate, and NaN is a lost sample. The file's attributes are `format`, `study`, `seed`, `subject`,
        `checks` and `crc32`.
    /events: `name`, `start`, `end`, `value`, `text`, and `label`, which is 1 for what only the experimenter
        knows. `visit` events mark the visits.
    /moments: event times that the device itself reports.
    /truth: the same for what only a simulator knows: true levels, faults, each unit's wear, beat times.
"""

import json
import signal as interrupts
import threading
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from twin.core.errors import InputError
from twin.core.files import atomic_write, check_version
from twin.data.recording import Event, Recording, Signal

FORMAT = 1
_MAPPED_SAMPLES = 2_000_000
_HELD_SAMPLES = 1_500_000
_COLUMNS = tuple(column.name for column in fields(Event))


@dataclass(frozen=True, eq=False)
class Subject:
    """One simulated person.

    Attributes:
        recording, truth: the `Recording`s of what was measured and of what was true.
        checks: maps a clause such as "the pulse channel clips" to the share of time that it held.

    Example:
        >>> Subject(recording, truth=recording, checks={}).recording["level"].rate
        1
    """

    recording: Recording
    truth: Recording
    checks: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Layout:
    """A signal that is yet to be written."""

    samples: int
    rate: float
    unit: str


def precision(samples: int) -> type:
    """In which pipelines get stored samples: float64, unless the record is too long to copy."""
    return np.float64 if samples <= _MAPPED_SAMPLES else np.float32


def widen(values: np.ndarray) -> np.ndarray:
    return values.astype(precision(len(values)), copy=False)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C back while HDF5 is at work: raised inside its calls back to Python, it would be lost."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    pressed = []
    usual = interrupts.signal(interrupts.SIGINT, lambda *_: pressed.append(True))
    try:
        yield
    finally:
        interrupts.signal(interrupts.SIGINT, usual)
        if pressed:
            interrupts.raise_signal(interrupts.SIGINT)


class Writer:
    """Fills a subject's file as chunks arrive, so that memory does not grow with duration."""

    def __init__(self, file: h5py.File, layouts: Sequence[Mapping[str, Layout]]) -> None:
        self._groups = (file["/"], file.create_group("truth", track_order=True))
        self._signals: dict[tuple[int, str], h5py.h5d.DatasetID] = {}
        self._checksums: Counter[tuple[int, str]] = Counter()
        self._written: Counter[tuple[int, str]] = Counter()
        self._pending: dict[tuple[int, str], list[np.ndarray]] = defaultdict(list)
        self._held = 0
        for side, (group, layout) in enumerate(zip(self._groups, layouts, strict=True)):
            for name, signal in layout.items():
                data = _variable(group, name, f"samples_{signal.rate:.6g}Hz", signal.samples, "<f4")
                _annotate(data, units=signal.unit, rate=signal.rate)
                self._signals[side, name] = data

    def write(self, side: int, name: str, values: np.ndarray) -> None:
        """Add the next samples of a measured (side 0) or true (side 1) signal."""
        self._pending[side, name].append(np.array(values, "<f4"))
        self._held += len(values)
        if self._held > _HELD_SAMPLES:
            self._flush()

    @_uninterrupted()
    def _flush(self) -> None:
        for key, parts in self._pending.items():
            values = parts[0] if len(parts) == 1 else np.concatenate(parts)
            _fill(self._signals[key], values, self._written[key])
            self._written[key] += len(values)
            self._checksums[key] = zlib.crc32(values.data, self._checksums[key])
        self._pending.clear()
        self._held = 0

    @_uninterrupted()
    def finish(self, rest: Subject, **attributes: Any) -> None:
        """Add everything but the signals."""
        self._flush()
        for group, recording in zip(self._groups, (rest.recording, rest.truth), strict=True):
            events, moments = (group.create_group(name, track_order=True) for name in ("events", "moments"))
            for column, kind in zip(_COLUMNS, (str, "f8", "f8", "f8", str, "i1"), strict=True):
                if values := [getattr(event, column) for event in recording.events]:
                    dtype: Any = h5py.string_dtype() if kind is str else kind
                    _fill(_variable(events, column, "event", len(values), dtype), np.array(values, dtype))
            for name, times in recording.moments.items():
                _fill(_variable(moments, name, f"{name}_index", len(times), "f8"), np.array(times, float))
        for key, data in self._signals.items():
            _annotate(data, crc32=self._checksums[key])
        checks = json.dumps(rest.checks)
        _annotate(self._groups[0].id, format=FORMAT, subject=rest.recording.name, checks=checks, **attributes)
        _annotate(self._groups[0].id, crc32=_checksum(rest))


# NetCDF-4 is HDF5 with dimension scales. Through h5py's low level it takes a fraction of h5netcdf's time.
def _variable(group: h5py.Group, name: str, dimension: str, size: int, dtype: Any) -> h5py.h5d.DatasetID:
    options = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    options.set_obj_track_times(False)
    options.set_attr_creation_order(h5py.h5p.CRT_ORDER_TRACKED | h5py.h5p.CRT_ORDER_INDEXED)
    links = h5py.h5p.create(h5py.h5p.LINK_CREATE)
    links.set_create_intermediate_group(True)
    links.set_char_encoding(h5py.h5t.CSET_ASCII if name.isascii() else h5py.h5t.CSET_UTF8)
    if not group.id.links.exists(dimension.encode()):
        scale = group.create_dataset(dimension, (size,), "f4", track_order=True)
        scale.make_scale(f"This is a netCDF dimension but not a netCDF variable.{size:10d}")
    kind, space = h5py.h5t.py_create(np.dtype(dtype), logical=True), h5py.h5s.create_simple((size,))
    data = h5py.h5d.create(group.id, name.encode(), kind, space, options, links)
    h5py.h5ds.attach_scale(data, h5py.h5d.open(group.id, dimension.encode()), 0)
    return data


def _fill(data: h5py.h5d.DatasetID, values: np.ndarray, first: int = 0) -> None:
    if len(values):
        place = data.get_space()
        place.select_hyperslab((first,), values.shape)
        data.write(h5py.h5s.create_simple(values.shape), place, values)


def _annotate(node: Any, **attributes: Any) -> None:
    for name, value in attributes.items():
        array = np.array((value or "1").encode() if isinstance(value, str) else value)
        kind, space = h5py.h5t.py_create(array.dtype), h5py.h5s.create(h5py.h5s.SCALAR)
        h5py.h5a.create(node, name.encode(), kind, space).write(array)


def _checksum(subject: Subject) -> int:
    total = zlib.crc32(json.dumps(subject.checks).encode())
    for recording in (subject.recording, subject.truth):
        rows = [
            [str(x) if isinstance(x, str) else float(x) for x in vars(e).values()] for e in recording.events
        ]
        total = zlib.crc32(json.dumps(rows).encode(), total)
        for name in sorted(recording.moments):
            total = zlib.crc32(recording.moments[name].astype("<f8").tobytes(), total)
    return total


@contextmanager
def writing(path: Path, layouts: Sequence[Mapping[str, Layout]]) -> Iterator[Writer]:
    """A writer whose file appears at `path` only once it is whole."""
    # Through a Python file, a full disk is an ordinary OSError; HDF5's own driver cannot close after one.
    with atomic_write(path) as scratch, scratch.open("wb+") as stream:
        file = None
        try:
            with _uninterrupted():
                file = h5py.File(stream, "w", track_order=True)
                writer = Writer(file, layouts)
            yield writer
        finally:
            if file is not None:
                with _uninterrupted():
                    file.close()


def save_subject(path: Path, subject: Subject, **attributes: Any) -> None:
    """Write a subject who is already in memory."""
    sides = (subject.recording.signals, subject.truth.signals)
    layouts = [{n: Layout(len(s.values), s.rate, s.unit) for n, s in side.items()} for side in sides]
    with writing(path, layouts) as writer:
        for side, signals in enumerate(sides):
            for name, signal in signals.items():
                writer.write(side, name, signal.values)
        writer.finish(subject, **attributes)


def load_subject(path: str | Path) -> Subject:
    """Open a subject's file. Long signals are mapped from disk, not copied."""
    path = Path(path)
    if not path.is_file():
        raise InputError(f"{path}: no such file.")
    try:
        with h5py.File(path, "r", locking=False) as file:
            version = np.asarray(file.attrs.get("format", "")).ravel().tolist()[0]
            check_version(path, "cohort file", version, FORMAT)
            recording, truth = (
                _read(path, group, _text(file.attrs["subject"])) for group in (file["/"], file["truth"])
            )
            subject = Subject(recording, truth, json.loads(_text(file.attrs["checks"])))
            _verify(path, "the events", file["/"].id, _checksum(subject))
            return subject
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, IndexError):
        raise InputError(f"{path} is damaged, or is not a cohort file.") from None


def stored_origin(path: Path) -> tuple[int, str] | None:
    """The seed and the name under which a file's subject was simulated, if it says."""
    with h5py.File(path, "r", locking=False) as file:
        found = file.attrs
        return (int(np.ravel(found["seed"])[0]), _text(found["subject"])) if "seed" in found else None


def _text(value: Any) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)


def _attribute(node: Any, name: str) -> Any:
    """Its first element, or None if there is no such attribute."""
    if not h5py.h5a.exists(node, name.encode()):
        return None
    attribute = h5py.h5a.open(node, name.encode())
    attribute.read(values := np.zeros(attribute.shape, attribute.dtype))
    return values.flat[0]


def _verify(path: Path, what: str, node: Any, found: int) -> None:
    if (stored := _attribute(node, "crc32")) is not None and int(stored) != found:
        raise InputError(f"{path} is damaged: the checksum of {what} does not match.")


def _read(path: Path, group: h5py.Group, name: str) -> Recording:
    signals = {}
    for channel in group:
        data = h5py.h5o.open(group.id, channel.encode())
        if isinstance(data, h5py.h5d.DatasetID) and (rate := _attribute(data, "rate")) is not None:
            if (unit := _attribute(data, "units")) is None:
                raise KeyError("units")
            unit = "" if _text(unit) == "1" else _text(unit)
            signals[channel] = Signal(_samples(path, channel, data), float(rate), unit)
    listed, timed = group["events"], group["moments"]
    rows = zip(*(listed[column][:].tolist() for column in _COLUMNS if column in listed), strict=True)
    events = tuple(Event(_text(n), s, e, v, _text(t), bool(label)) for n, s, e, v, t, label in rows)
    moments = {key: times[:] for key in timed if not (times := timed[key]).is_scale}
    return Recording(signals, events, moments, name)


def _samples(path: Path, channel: str, data: h5py.h5d.DatasetID) -> np.ndarray:
    count = data.shape[0]
    if count <= _MAPPED_SAMPLES or data.get_offset() is None or data.dtype != "<f4":
        data.read(h5py.h5s.ALL, h5py.h5s.ALL, values := np.empty(data.shape, "<f4"))
        _verify(path, channel, data, zlib.crc32(values.data))
        return widen(values)
    total, whole = 0, h5py.Dataset(data)
    for first in range(0, count, _MAPPED_SAMPLES):
        total = zlib.crc32(whole[first : first + _MAPPED_SAMPLES].data, total)
    _verify(path, channel, data, total)
    return np.asarray(np.memmap(path, "<f4", "r", data.get_offset(), data.shape))
