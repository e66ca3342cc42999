"""The compiled step of a population and a device.

Tracing the models takes seconds, so the trace of the project's own models is kept on disk. A user's models
are traced in every process: no key could cover all that their code may read.
"""

import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from twin.core.cache import cached
from twin.core.errors import InputError
from twin.core.fingerprint import is_built_in
from twin.core.progress import step
from twin.core.threads import together
from twin.modelling.chunk import Chunk, stacked
from twin.modelling.outputs import Channel, EventTimes, Output, Reading
from twin.simulation.gaps import may_have_gaps


def sense(population: Any, device: Any, state: Any, tracks: Any, piece: Chunk) -> tuple[Any, Output]:
    """One chunk for one subject, from tracks to the device's output. Differentiable in both models."""
    state = state or {}
    lived = population(state.get("population"), tracks, piece.of("population"))
    if not (isinstance(lived, tuple) and len(lived) == 2):
        raise InputError(f"{type(population).__name__} must return (state, body).")
    living, body = lived
    sensed = device(state.get("device"), body, tracks, piece.of("device"))
    if not (isinstance(sensed, tuple) and len(sensed) == 2 and isinstance(sensed[1], Output)):
        raise InputError(
            f"{type(device).__name__} must return (state, Output); with no state, return {{}} for it."
        )
    sensing, output = sensed
    return {"population": living, "device": sensing}, output


@dataclass(frozen=True)
class Shape:
    """An array that is not yet computed."""

    shape: tuple[int, ...]
    dtype: str

    @classmethod
    def of(cls, array: Any) -> "Shape":
        return cls(tuple(array.shape), _named(array.dtype))


_named = cache(str)
_NUMBER = Shape((), "float64")
_SECONDS_A_NUMBER = 3e-3
"""Roughly what a pass over the models takes, by how many parameters they have."""


@dataclass(frozen=True)
class Outline:
    """What one chunk gives for one subject.

    Attributes:
        state: the dotted name and the shape of each array that is carried to the next chunk.
        output: the device's output, with shapes for arrays.
        channels: for each, its place among the output's arrays, its name, and whether it may have gaps.
    """

    state: list[tuple[str, Shape]]
    output: Output
    channels: list[tuple[int, str, bool]]


def packed(arrays: list[Any]) -> list[Any]:
    """The models' arrays as a program takes them. Passed singly, their numbers cost 5 ms a call."""
    numbers = [x for x in arrays if Shape.of(x) == _NUMBER]
    return [np.array(numbers, float), *(x for x in arrays if Shape.of(x) != _NUMBER)]


class Program:
    """The step of all studies whose models differ only in their parameters' values.

    `models` are a population and a device with a `Shape` for each array. State and output cross as flat
    lists, since walking their trees costs as much as a chunk does.
    """

    def __init__(self, models: Any, tracks: tuple[str, ...], seconds: int) -> None:
        self._models, self._tracks, self._seconds = models, tracks, seconds
        self._key = models, tracks, seconds, jax.default_backend(), jax.config.values["jax_enable_x64"]
        self.built_in = is_built_in(models)
        shapes = [leaf for leaf in jax.tree.leaves(models) if isinstance(leaf, Shape)]
        self._values = packed([np.zeros(leaf.shape, leaf.dtype) for leaf in shapes])
        self._compiled: dict[int, Callable[..., Any]] = {}
        self._lock = threading.RLock()

    @cached_property
    def outline(self) -> Outline:
        with self._lock:
            if self.built_in:
                with suppress(TypeError):
                    kinds = (Outline, Shape, Output, Channel, EventTimes, Reading)
                    return cached("outline", self._key, self._outline, kinds)
            return self._outline()

    @cached_property
    def output(self) -> Output:
        """The outline's output, in the form that `jax.eval_shape` takes."""
        return jax.tree.map(lambda leaf: jax.ShapeDtypeStruct(leaf.shape, leaf.dtype), self.outline.output)

    def compiled(self, lanes: int, *meanwhile: Callable[[], Any]) -> Callable[..., Any]:
        """The step of so many subjects at once: (values, state, tracks, chunks) to (state, outputs).

        `values` are `packed`, `tracks` has the axes subject, track and second, and `chunks` are the arrays
        of the subjects' `stacked` chunks. `meanwhile` is called while XLA works, if it has to.
        """
        outline = self.outline  # Before the lock, since a cached property may have one of its own.
        with self._lock:
            if lanes not in self._compiled:
                with step("Preparing the models", announced=False):
                    self._compiled[lanes] = self._compile(outline, lanes, *meanwhile)
            return self._compiled[lanes]

    def _compile(self, outline: Outline, lanes: int, *meanwhile: Callable[[], Any]) -> Callable[..., Any]:
        state = [np.zeros((lanes, *leaf.shape), leaf.dtype) for _, leaf in outline.state]
        chunks = jax.tree.leaves(stacked([Chunk.first(self._seconds)] * lanes))
        arguments = self._values, state, np.zeros((lanes, len(self._tracks), self._seconds)), chunks
        advance = jax.jit(jax.vmap(self._step, in_axes=(None, 0, 0, 0)))
        with self._tracing(3):
            if self.built_in:
                with suppress(
                    Exception
                ):  # Whatever cannot be exported is traced, which shows any real error.
                    stored = cached("program", (self._key, lanes), lambda: _export(advance, arguments))
                    advance = jax.jit(_restore(stored))
            lowered = advance.lower(*arguments)
        together(*meanwhile, lowered.compile)
        return advance

    def _tracing(self, passes: int) -> Any:
        return step("Tracing the models", passes * _SECONDS_A_NUMBER * len(self._values[0]), announced=False)

    def _sense(self, values: list[Any], state: Any, tracks: Any, piece: Chunk) -> tuple[Any, Output]:
        numbers, others = iter(jnp.unstack(values[0]) if len(values[0]) else ()), iter(values[1:])
        population, device = jax.tree.map(
            lambda leaf: next(numbers if leaf == _NUMBER else others) if isinstance(leaf, Shape) else leaf,
            self._models,
        )
        by_name = {name: tracks[row] for row, name in enumerate(self._tracks)}
        state, output = sense(population, device, state, by_name, piece)
        return state, jax.tree.map(_as_stored, output, is_leaf=lambda node: isinstance(node, Channel))

    def _step(self, values: list[Any], state: list[Any], tracks: Any, chunk: list[Any]) -> Any:
        layout: Any = jax.tree.structure(self._first[1][0])
        piece = jax.tree.unflatten(jax.tree.structure(Chunk.first(self._seconds)), chunk)
        held, output = self._sense(values, layout.unflatten(state), tracks, piece)
        if jax.tree.structure(held) != layout:
            raise InputError("a model's state must hold the same names in every piece, the first included.")
        return jax.tree.leaves(held), jax.tree.leaves(output)

    @cached_property
    def _first(self) -> tuple[Any, tuple[Any, Output]]:
        """The computation of a first chunk, and the shapes of its state and output."""

        def first_piece(values: list[Any]) -> Any:
            tracks = jnp.zeros((len(self._tracks), self._seconds))
            return self._sense(values, None, tracks, Chunk.first(self._seconds))

        with self._tracing(1):
            return jax.make_jaxpr(first_piece, return_shape=True)(self._values)

    def _outline(self) -> Outline:
        jaxpr, shapes = self._first
        state, output = jax.tree.map(Shape.of, shapes)
        names = [
            (jax.tree_util.keystr(path, simple=True, separator="."), leaf)
            for path, leaf in jax.tree.flatten_with_path(state)[0]
        ]
        gaps = may_have_gaps(jaxpr)[len(names) :]
        places = jax.tree.unflatten(jax.tree.structure(output), range(len(gaps)))
        channels: list[Any] = [
            (item.values, f"the {side} {name}", gaps[item.values])
            for side, items in (("true", places.truth), ("measured", places.measured))
            for name, item in items.items()
            if isinstance(item, Channel)
        ]
        return Outline(names, output, channels)


def _as_stored(node: Any) -> Any:
    if isinstance(node, Channel):
        return Channel(node.values.astype(jnp.float32), node.unit, node.step, node.clipped)
    return node


def _export(function: Any, arguments: Any) -> bytes:
    return bytes(jax.export.export(function)(*arguments).serialize())


def _restore(stored: bytes) -> Callable[..., Any]:
    if b"lapack" in stored:  # JAX links LAPACK when it first lowers a call of it, and crashes without.
        jax.jit(jnp.linalg.cholesky).lower(np.eye(2))
    return jax.export.deserialize(bytearray(stored)).call
