"""Agents' state apart from where they run, and its way to the root and back."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dm_mpi.agents.block import Block, Layout
from dm_mpi.agents.fields import Shape
from dm_mpi.arrays import Floats, Ints

if TYPE_CHECKING:
    from dm_mpi.engine.simulation import Simulation
    from dm_mpi.metrics.outcome import Gathered

ByName = Mapping[str, Floats]


class Snapshot(NamedTuple):
    """All that some agents keep after an iteration."""

    iteration: int
    agents: ByName
    link_keys: NDArray[np.int64]
    links: ByName

    @staticmethod
    def of(block: Block, iteration: int) -> Snapshot:
        agents, links = (
            {name: values.copy() for name, values in fields.by_name.items()}
            for fields in (block.state, block.link_state)
        )
        return Snapshot(iteration, agents, block.link_keys(), links)

    def write_to(self, block: Block) -> None:
        for name, values in self.agents.items():
            block.state[name][:] = values
        keys = block.link_keys()
        _, here, there = np.intersect1d(keys, self.link_keys, True, return_indices=True)
        for name, values in self.links.items():
            block.link_state[name][here] = values[there]

    def part(self, layout: Layout, agents: Ints, coordinates: range) -> Snapshot:
        """Of everyone's. A field that an earlier release did not keep starts at zero."""

        def cut(fields: ByName, shapes: Mapping[str, Shape], rows: Any) -> ByName:
            own = slice(coordinates.start, coordinates.stop)
            return {
                name: fields[name][rows][..., own] if "M" in shape else fields[name][rows]
                for name, shape in shapes.items()
                if name in fields
            }

        links = np.isin(self.link_keys >> 32, agents)
        kept, per_link = (
            cut(self.agents, layout.keeps, agents),
            cut(self.links, layout.keeps_per_link, links),
        )
        return Snapshot(self.iteration, kept, self.link_keys[links], per_link)


def _whole(slices: Sequence[ByName], shapes: Mapping[str, Shape]) -> ByName:
    """One owner's fields, from its ranks' slices."""
    return {
        name: np.concatenate([some[name] for some in slices], axis=-1)
        if len(slices) > 1 and "M" in shapes[name]
        else values
        for name, values in slices[0].items()
    }


def _in_agent_order(
    simulation: Simulation, owned: Sequence[Ints], by_rank: Sequence[ByName], missing: float
) -> dict[str, Floats]:
    grid, size, shapes = simulation.grid, simulation.config.size, simulation.block.state.shapes
    fields: dict[str, Floats] = {}
    for (own, *_), slices in zip(grid.by_owner(owned), grid.by_owner(by_rank), strict=True):
        for name, values in _whole(slices, shapes).items():
            if name not in fields:
                fields[name] = np.full((size, *values.shape[1:]), missing, np.float64)
            fields[name][own] = values
    return fields


def gather_fields(simulation: Simulation, names: Sequence[str]) -> dict[str, Floats]:
    """Collective. Everyone's, on the root, with NaN for agents whose rank has died."""
    block = simulation.block
    pieces = simulation.comm.gather((block.own, {name: block.state[name] for name in names}))
    owned, states = zip(*pieces, strict=True) if pieces else ((), ())
    return _in_agent_order(simulation, owned, states, np.nan)


def gather_snapshot(simulation: Simulation) -> Snapshot | None:
    """Collective. Everyone's, on the root."""
    pieces = simulation.comm.gather((simulation.block.own, simulation.snapshot()))
    if not pieces:
        return None
    owned, snapshots = zip(*pieces, strict=True)
    groups, shapes = simulation.grid.by_owner(snapshots), simulation.block.link_state.shapes
    links = [_whole([member.links for member in group], shapes) for group in groups]
    return Snapshot(
        simulation.iteration,
        _in_agent_order(simulation, owned, [snapshot.agents for snapshot in snapshots], 0),
        np.concatenate([group[0].link_keys for group in groups]),
        {name: np.concatenate([some[name] for some in links]) for name in shapes},
    )


def gather_final(simulation: Simulation, shown: Ints) -> Gathered | None:
    """Collective. What the observer needs at the end, on the root."""
    block = simulation.block
    fields = gather_fields(simulation, simulation.plugins.layout.reports)
    links, notes = np.empty((0, 3), np.int64), list[str]()
    if simulation.grid.leads(simulation.comm.rank):
        used, notes = block.link_kinds(), simulation.source.notes
        slots = np.flatnonzero(used * np.repeat(shown >= 0, block.links.stop - block.links.start))
        receivers = block.agents[np.searchsorted(block.links.stop, slots, side="right")]
        links = np.column_stack([block.agents[block.links.row[slots]], receivers, used[slots]])
    pieces = simulation.comm.gather((links, notes))
    if not pieces:
        return None
    from dm_mpi.metrics.outcome import Gathered

    all_links, all_notes = zip(*pieces, strict=True)
    return Gathered(
        fields, np.concatenate(all_links), sorted({n for some in all_notes for n in some})
    )
