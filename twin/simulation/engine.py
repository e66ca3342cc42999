"""Running a study's models over scheduled visits: batched under `jit` and `vmap`, a chunk at a time."""

import threading
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import Any

import equinox as eqx
import jax
import numpy as np

from twin.core.errors import TwinError
from twin.core.fingerprint import fingerprint
from twin.core.progress import track
from twin.core.threads import stop_if_abandoned
from twin.modelling.chunk import BLOCK, Chunk, stacked
from twin.modelling.outputs import Output
from twin.simulation.program import Program, Shape, packed
from twin.study.schedule import Visit
from twin.study.study import Study

_MAKING = threading.Lock()


@lru_cache(maxsize=32)
def _program(code: str, structure: Any, leaves: tuple[Any, ...], *arguments: Any) -> Program:
    """`code` tells a user's classes apart from themselves after an edit to something that they use."""
    return Program(structure.unflatten(leaves), *arguments)


class Simulator:
    """A study's models, ready to run."""

    def __init__(self, study: Study) -> None:
        self.study, self.seconds = study, study.piece_minutes * BLOCK
        leaves, structure = jax.tree.flatten((study.population, study.device))
        self._values = packed([leaf for leaf in leaves if eqx.is_array(leaf)])
        self._given_gaps = any(np.isnan(x).any() for x in self._values[1:])  # Such as a real recording.
        kinds = tuple(Shape.of(x) if eqx.is_array(x) else x for x in leaves)
        with _MAKING:
            self._program = _program("", structure, kinds, study.tracks, self.seconds)
            if not self._program.built_in:
                code = fingerprint(jax.tree.unflatten(structure, kinds))
                self._program = _program(code, structure, kinds, study.tracks, self.seconds)
        self._lanes = 1 if study.subjects == 1 else study.batch

    @property
    def shapes(self) -> tuple[Any, Output]:
        """The shapes of one subject's state and output for one chunk, found without computing anything."""
        return self._program.outline.state, self._program.output

    def compile(self, *meanwhile: Callable[[], Any]) -> Callable[..., Any]:
        """The compiled step. `run` asks for it; asking earlier lets other work be done `meanwhile`."""
        return self._program.compiled(self._lanes, *meanwhile)

    def run(self, number: int, visits: dict[int, Visit]) -> Iterator[tuple[int, int, Output]]:
        """Simulate visit `number` of one batch of subjects. Yields (subject, start, output) by chunk."""
        study, names, advance = self.study, self.study.tracks, self.compile()
        layout = jax.tree.structure(self.shapes[1])
        # Spare lanes repeat a subject, so that every batch has the shape that is already compiled.
        lanes = (list(visits) * study.batch)[: self._lanes]
        first = partial(Chunk.first, self.seconds, seed=study.seed, visit=number)
        pieces = stacked([first(subject=s, unit=visits[s].unit) for s in lanes])

        def launch(state: Any, start: int) -> Any:
            tracks = np.array([[*visits[s].tracks(names, start, self.seconds).values()] for s in lanes])
            tracks = tracks.reshape(len(lanes), len(names), self.seconds)
            return advance(self._values, state, tracks, jax.tree.leaves(pieces))

        duration = max(visit.duration for visit in visits.values())
        running = launch([_placeholder(leaf, len(lanes)) for _, leaf in self.shapes[0]], 0)
        for start in track(range(0, duration, self.seconds), "Simulating a visit", announced=False):
            stop_if_abandoned()
            state, outputs = jax.tree.map(np.asarray, running)
            if start + self.seconds < duration:  # JAX works on the next piece while this one is stored.
                pieces = pieces.next()
                running = launch(state, start + self.seconds)
            _check_finite(self.shapes[0], state, lanes)
            finite = all(np.isfinite(outputs[place]).all() for place, _, _ in self._program.outline.channels)
            for lane, subject in enumerate(visits):
                if start < visits[subject].duration:
                    if not finite:
                        self._check(outputs, lane, subject, (visits[subject].duration - start) / self.seconds)
                    yield subject, start, jax.tree.unflatten(layout, [output[lane] for output in outputs])

    def _check(self, outputs: list[np.ndarray], lane: int, subject: int, share: float) -> None:
        """Refuse infinity, and NaN that is no lost sample, in the `share` of a chunk that is kept."""
        for place, name, gaps in self._program.outline.channels:
            values = np.atleast_1d(outputs[place][lane])
            values = values[: max(int(len(values) * share), 1)]
            if np.isinf(values).any() or (not (gaps or self._given_gaps) and np.isnan(values).any()):
                raise TwinError(
                    f"the simulation failed: {name} is not a finite number for subject {subject + 1}. "
                    "Check its models. To lose samples on purpose, write jnp.where(lost, jnp.nan, values)."
                )


def shapes(study: Study) -> tuple[Any, Output]:
    """The shapes of one subject's state and output for one chunk."""
    return Simulator(study).shapes


def _placeholder(leaf: Any, lanes: int) -> np.ndarray:
    # NaN, so that a model that forgets `piece.resume` fails loudly instead of starting from zero.
    return np.full((lanes, *leaf.shape), np.nan if np.issubdtype(leaf.dtype, np.inexact) else 0, leaf.dtype)


def _check_finite(names: list[tuple[str, Shape]], state: list[Any], lanes: list[int]) -> None:
    # The population first, as its failure spreads to the device.
    named = [(name, leaf) for (name, _), leaf in zip(names, state, strict=True)]
    for name, leaf in sorted(named, key=lambda item: item[0].startswith("device")):
        if (lost := np.isnan(leaf)).any():
            subject = lanes[int(np.argwhere(lost)[0, 0])] + 1
            raise TwinError(
                f"the simulation failed: {name} is not a number for subject {subject}. "
                "Check that model's parameters, and that it passes its state through `piece.resume`."
            )
