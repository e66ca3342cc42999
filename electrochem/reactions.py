"""What the electrodes take from the chamber that they share, and give to it.

For each species, with V and the flows from `electrochem.microfluidics`:

    d(V c)/dt = arrival - washout - uptake
    uptake of a substrate, and of oxygen = sum of A wet ∫ r dx, over the enzyme layers that use it
    uptake of peroxide = (V / lifetime + sum of A wet pickup) c - sum of what escapes the layers

and any species may have a first-order sink and a source. Transport is linear, so only the deficit that the
uptake leaves is followed here. Chamber and layers take backward Euler steps together, which keeps every
amount positive and accounted for. The substrate that is dissolved in a layer counts as the chamber's.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from electrochem.layer import Drive, Layer, Profiles
from electrochem.mediator import Mediator
from electrochem.microfluidics import TRACE, Chamber
from twin.core.numerics import Scalar, Series
from twin.modelling.chunk import Chunk
from twin.modelling.dynamics import Steps, hold, recur

OXYGEN, PEROXIDE = 0, 1
"""Their columns in every table of species."""
_LEAST = 1e-9
"""mM, below which a species counts as gone."""


class Oxidase(NamedTuple):
    """One enzyme electrode as its chamber sees it. A series is at the chamber's rate."""

    layer: Layer
    mediator: Mediator
    area: Scalar
    oxygen_advantage: Scalar
    damage: Scalar
    """Of the film, at the start of the visit."""
    vmax: Series
    mobility: Series
    ageing: Series
    """The film's rate of damage without peroxide, in 1/s."""
    activity: Series
    """The share of the film that its potential keeps reduced."""


class Exchange(NamedTuple):
    """In mol/s: the net `uptake` of each species, and the peroxide `reduced` at each electrode."""

    uptake: Series
    reduced: Series


def react(
    state: Any,
    chamber: Chamber,
    sinks: Series,
    sources: Series,
    electrodes: Oxidase | None,
    substrates: tuple[int, ...],
    stride: int,
    piece: Chunk,
) -> tuple[Any, Exchange]:
    """The exchange between a chamber and its electrodes, in steps of `stride` samples.

    `sinks` (m³/s) and `sources` (mol/s) have a column for each species. `electrodes` are stacked along a
    first axis, and `substrates` gives the column that each one uses.
    """
    run, dt = Steps(state, piece), stride * piece.dt(sinks)
    uses = np.eye(sinks.shape[1])[list(substrates)]
    takes = (uses + np.eye(sinks.shape[1])[OXYGEN]).T

    def step(held: tuple[Series, Series, Any], now: tuple[Any, ...]) -> tuple[Any, Exchange]:
        (deficit, clearance, layers), (untouched, volume, staying, staying_new, wet, sink, source, drives) = (
            held,
            now,
        )
        supply = (volume * untouched - staying * deficit) / (staying_new * dt) + source
        room = volume / (staying_new * dt)
        # The layers are driven by the level that their last clearance would leave, which is stable.
        level = jnp.maximum(supply, 0) / (room + sink + clearance)
        uptake, used, reduced = sink * level - source, 0 * level, jnp.zeros(0)
        if electrodes is not None:
            profiles, damage = layers
            vmax, mobility, ageing, activity = drives
            drive = Drive(_dot(uses, level), level[OXYGEN] * electrodes.oxygen_advantage, vmax, mobility)
            layer, area = electrodes.layer, electrodes.area
            reagent, rate = jax.vmap(Layer.consume, (0, 0, 0, None))(layer, profiles.reagent, drive, dt)
            wanted = area * wet * jax.vmap(lambda layer, r: _dot(layer.widths, r))(layer, rate)
            available = (room + clearance) * level + 1e-40
            enough = available / jnp.maximum(_dot(takes, wanted), available)
            granted = jnp.minimum(_dot(uses, enough), enough[OXYGEN])
            used = _dot(takes, granted * wanted)

            made = (granted * wet)[:, None] * rate
            peroxide, inward, outward = jax.vmap(Layer.collect, (0, 0, 0, 0, None))(
                layer, profiles.peroxide, made, drive, dt
            )
            retained = electrodes.mediator.retained(damage - jnp.log(activity), layer.escape)
            escaped = _dot(area, outward + (1 - retained) * inward)
            pickup = area * wet * mobility * layer.pickup * retained
            stray = (supply[PEROXIDE] + escaped) / (room + sink[PEROXIDE] + pickup.sum())
            reduced = area * retained * inward + pickup * stray
            uptake = (uptake + used).at[PEROXIDE].set((sink[PEROXIDE] + pickup.sum()) * stray - escaped)
            damage += dt * (wet * ageing + inward / electrodes.mediator.endurance)
            layers = (Profiles(reagent, peroxide), damage)
        deficit = staying * deficit + staying_new * dt * uptake
        return (deficit, used / (level + _LEAST), layers), Exchange(uptake, reduced)

    def mean(series: Series) -> Series:
        return series.reshape(-1, stride, *series.shape[1:]).mean(axis=1)

    staying, staying_new = jnp.ones(len(sinks) // stride), jnp.zeros(())
    for first in range(stride):
        staying = staying * chamber.staying[first::stride]
        staying_new = (
            staying_new * chamber.staying[first::stride] + chamber.staying_new[first::stride] / stride
        )
    layers, drives = None, None
    if electrodes is not None:
        empty = jnp.zeros((len(substrates), electrodes.layer.nodes))
        layers = (Profiles(empty, empty), electrodes.damage)
        series = (electrodes.vmax, electrodes.mobility, electrodes.ageing, electrodes.activity)
        drives = tuple(mean(each.T) for each in series)
    ends = (chamber.concentration[stride - 1 :: stride], chamber.volume[stride - 1 :: stride] + TRACE)
    inputs = (*ends, staying, staying_new, mean(chamber.wet), mean(sinks), mean(sources), drives)
    none = jnp.zeros(sinks.shape[1])
    last, exchange = jax.lax.scan(step, run.held("contents", (none, none, layers)), inputs)
    run.keep("contents", last)
    return run.state, Exchange(*(hold(series, len(sinks)) for series in exchange))


def _dot(rows: Any, vector: Series) -> Series:
    """`rows @ vector`, which XLA would hand to a library that takes longer to call than to do it."""
    return jnp.sum(rows * vector, axis=-1)


def deplete(state: Any, chamber: Chamber, uptake: Series, piece: Chunk) -> tuple[Any, Chamber]:
    """The chamber and its mass balance once `uptake`, in mol/s for each species, has left it."""
    run, dt = Steps(state, piece), piece.dt(uptake)
    staying, staying_new = chamber.staying[:, None], chamber.staying_new[:, None]
    first = run.held("deficit", jnp.zeros(uptake.shape[1]))
    last, deficit = recur(first, staying, staying_new * uptake * dt)
    run.keep("deficit", last)
    before = jnp.concatenate([first[None], deficit[:-1]])
    left = chamber.concentration - deficit / (chamber.volume[:, None] + TRACE)
    return run.state, chamber._replace(
        concentration=jnp.where(left < 0, 0.0, left),
        held=chamber.held - deficit,
        effluent=chamber.effluent - (1 - staying) * before / dt - (1 - staying_new) * uptake,
    )
