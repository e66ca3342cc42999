"""A chunk of simulated time, and the random numbers that belong to it.

Noise is keyed by absolute sample, so a long run in chunks equals the run in one. Each draw has a
purpose, so adding or changing one leaves all others as they were.
"""

import dataclasses
import math
import zlib
from collections.abc import Sequence
from functools import partial
from typing import Any, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.experimental.xla_metadata import set_xla_metadata

from twin.core.errors import InputError
from twin.core.numerics import Scalar, Series

BLOCK = 60
"""Seconds in one block of time. A chunk is a whole number of blocks."""

State = TypeVar("State")


def purpose_code(purpose: str) -> int:
    """A stable number for a purpose's name."""
    return zlib.crc32(purpose.encode())


def key_data(*path: int | str) -> np.ndarray:
    """The two words of the key for a path such as (seed, "subject", 7)."""
    entropy = [purpose_code(step) if isinstance(step, str) else step for step in path]
    return np.random.SeedSequence([len(entropy), *entropy]).generate_state(2)


def stacked(trees: Sequence[Any]) -> Any:
    """Pieces, tracks or other like trees as one, with a leading axis for `vmap`."""
    return jax.tree.map(lambda *leaves: np.stack(leaves), *trees)


class Chunk(eqx.Module):
    """The stretch of time that a model simulates in one call, for whom, and on which unit of hardware.

    Models take it as their argument `piece`. Make one with `first`.

    Attributes:
        person_key, visit_key, unit_key: the keys of the three levels of random draws.
        block, blocks: its first minute in the visit, and its length in minutes.
        smooth: whether ADCs leave out rounding, so that gradients can be checked at their input.
        path: the dotted name of the part whose draws it makes.

    Example:
        >>> chunk = Chunk.first(120)
        >>> chunk.duration, chunk.samples(4)
        (120, 480)
    """

    person_key: Any
    visit_key: Any
    unit_key: Any
    block: Any
    blocks: int = eqx.field(static=True)
    smooth: bool = eqx.field(static=True, default=False)
    path: str = eqx.field(static=True, default="")

    @classmethod
    def first(
        cls,
        duration: float,
        *,
        seed: int = 0,
        subject: int = 0,
        visit: int = 0,
        unit: int = 0,
        smooth: bool = False,
    ) -> "Chunk":
        """The first `duration` seconds of a visit."""
        if duration <= 0 or duration % BLOCK:
            raise InputError(f"a chunk lasts a multiple of {BLOCK} s, not {duration:g} s.")
        keys = (
            key_data(seed, "person", subject),
            key_data(seed, "visit", subject, visit),
            key_data(seed, "unit", unit),
        )
        return cls(*keys, np.asarray(0), int(duration // BLOCK), smooth)

    def next(self) -> "Chunk":
        """The chunk that follows this one."""
        return dataclasses.replace(self, block=self.block + self.blocks)

    def of(self, name: str) -> "Chunk":
        """The same time with draws of its own, for the part called `name`."""
        return dataclasses.replace(self, path=f"{self.path}{name}.")

    @property
    def duration(self) -> int:
        """Its length in seconds."""
        return self.blocks * BLOCK

    @property
    def start(self) -> Scalar:
        """Seconds from the start of the visit."""
        return jnp.asarray(self.block * BLOCK, float)

    def samples(self, rate: float) -> int:
        """How many samples the chunk holds at `rate` Hz."""
        each = rate * BLOCK
        if round(each) < 1 or abs(each - round(each)) > 1e-6:
            raise InputError(f"a rate of {rate:g} Hz does not give a whole number of samples a minute.")
        return round(each) * self.blocks

    def times(self, rate: float = 1.0) -> Series:
        """Sample times, in seconds from the start of the visit."""
        return self.start + jnp.arange(self.samples(rate)) / rate

    def dt(self, series: Series) -> float:
        """The sample period of a series that spans the chunk."""
        return self.duration / series.shape[0]

    def resume(self, held: State | None, initial: State) -> State:
        """The state to go on from: `initial` in a visit's first chunk, `held` afterwards.

        Every model that has state must pass it through here. In the first chunk `held` is None or a
        placeholder, which lets all chunks share one compiled program.
        """
        if held is None:
            return jax.tree.map(jnp.asarray, initial)
        return jax.tree.map(lambda new, old: jnp.where(self.block == 0, new, old), initial, held)

    def normal(self, purpose: str, rate: float = 1.0, shape: tuple[int, ...] = ()) -> Series:
        """White standard normal noise at `rate` Hz, with `shape` after the time axis."""
        return self._noise(_gaussian, purpose, rate, shape)

    def uniform(self, purpose: str, rate: float = 1.0, shape: tuple[int, ...] = ()) -> Series:
        """White noise, uniform on [0, 1)."""
        return self._noise(_uniform, purpose, rate, shape)

    def per_person(self, purpose: str, shape: tuple[int, ...] = ()) -> Scalar:
        """A standard normal draw that a subject keeps for life."""
        return self._constant(self.person_key, purpose, shape)

    def per_visit(self, purpose: str, shape: tuple[int, ...] = ()) -> Scalar:
        """A standard normal draw made anew at each visit, such as a sensor's placement."""
        return self._constant(self.visit_key, purpose, shape)

    def per_unit(self, purpose: str, shape: tuple[int, ...] = ()) -> Scalar:
        """A standard normal draw that a unit of hardware keeps, whoever wears it."""
        return self._constant(self.unit_key, purpose, shape)

    def _constant(self, key: Any, purpose: str, shape: tuple[int, ...]) -> Scalar:
        return _draw(_gaussian, key, self.path + purpose, 0, shape)

    def _noise(self, kind: Any, purpose: str, rate: float, shape: tuple[int, ...]) -> Series:
        samples = self.samples(rate)
        first = self.block * (samples // self.blocks * math.prod(shape))
        return _draw(kind, self.visit_key, f"{self.path}{purpose} in time", first, (samples, *shape))


def _mix(z: jax.Array) -> jax.Array:
    z = (z ^ (z >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> 27)) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> 31)


def _draw(kind: Any, key: Any, purpose: str, first: Any, shape: tuple[int, ...]) -> jax.Array:
    drawn = kind(key, np.uint64(purpose_code(purpose)), first, math.prod(shape))
    # Kept as a call: inlined, a draw is copied into each of its uses, and makes up most of a program.
    # It is shaped outside the call, since a short last axis would keep its loop from running in vectors.
    return set_xla_metadata(drawn, inlineable="false").astype(float).reshape(shape)


@partial(jax.jit, static_argnames="count")
def _uniform(key: Any, purpose: Any, first: Any, count: int) -> jax.Array:
    """Numbers `first` onward of a SplitMix64 stream, inside (0, 1).

    A body makes dozens of draws, and JAX's own generator takes ten times as long to compile for each.
    Single precision halves the cost of noise, which is the floor of a cohort's cost; it ends at 5.3 SD.
    """
    high, low = jnp.asarray(key, jnp.uint64)
    counter = jnp.asarray(first, jnp.uint64) + jnp.arange(count, dtype=jnp.uint64)
    bits = _mix(_mix((high << 32 | low) ^ purpose) + counter * np.uint64(0x9E3779B97F4A7C15))
    return ((bits >> 41).astype(jnp.int32).astype(jnp.float32) + 0.5) * np.float32(2.0**-23)


@partial(jax.jit, static_argnames="count")
def _gaussian(key: Any, purpose: Any, first: Any, count: int) -> jax.Array:
    return np.float32(2**0.5) * jax.lax.erf_inv(2 * _uniform(key, purpose, first, count) - 1)


Piece = Chunk
"""Another name for `Chunk`."""
