"""Bring agents' state to the root in agent order, and take it apart again. For the observer,
the radio and checkpoints."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dm_mpi.agents.block import Ints, Layout
from dm_mpi.agents.table import Floats, Shape
from dm_mpi.comm.communicator import Communicator
from dm_mpi.comm.grid import ProcessGrid
from dm_mpi.engine.brief import Brief
from dm_mpi.engine.station import Saved, Station

_OUTCOME = ("psi", "phi", "w", "agreement", "samples", "progress")
_OF_SOME_RULES = (
    "position",
    "source",
    "root",
    "winner_count",
    "runner_up_count",
    "slack",
    "stop_at",
)


class Final(NamedTuple):
    """How a trial ended."""

    agents: dict[str, Floats]
    """NaN for agents whose rank has died."""
    links: NDArray[np.int64]
    """(from, to, 1 for ȧ or 2 for ä), into the agents shown."""
    notes: list[str]


def _whole(
    pieces: Sequence[Mapping[str, Floats]], shapes: Mapping[str, Shape]
) -> dict[str, Floats]:
    """One group's fields, from its ranks' slices."""
    if len(pieces) == 1:
        return dict(pieces[0])
    return {
        name: np.concatenate([piece[name] for piece in pieces], axis=-1)
        if "M" in shapes.get(name, ())
        else values
        for name, values in pieces[0].items()
    }


def _in_agent_order(
    brief: Brief,
    owned: Sequence[Ints],
    pieces: Sequence[Mapping[str, Floats]],
    shapes: Mapping[str, Shape],
    missing: float,
) -> dict[str, Floats]:
    group = brief.scenario.ranks_per_agent
    fields: dict[str, Floats] = {}
    for first in range(0, len(pieces), group):
        for name, values in _whole(pieces[first : first + group], shapes).items():
            if name not in fields:
                fields[name] = np.full((brief.size, *values.shape[1:]), missing, np.float64)
            fields[name][owned[first]] = values
    return fields


def gather_positions(brief: Brief, comm: Communicator, station: Station) -> Floats:
    """Collective. Meaningful on the root, with NaN for agents whose rank has died."""
    positions = np.zeros((brief.size, 3))
    if comm.rank % brief.scenario.ranks_per_agent == 0:
        positions[station.block.own, :2] = station.block.state["position"]
        positions[station.block.own, 2] = 1
    comm.add_up(positions, everywhere=False)
    return np.where(positions[:, 2:] > 0, positions[:, :2], np.nan)


def gather_final(
    brief: Brief, comm: Communicator, station: Station, shown: Ints, notes: list[str]
) -> Final | None:
    """Collective. `shown` marks own agents as `Share.shown` does."""
    block, state = station.block, station.block.state
    fields = {name: state[name] for name in (*_OUTCOME, *_OF_SOME_RULES) if name in state.fields}
    if comm.rank % brief.scenario.ranks_per_agent == 0:
        used = block.link_kinds()
        slots = np.flatnonzero(used * np.repeat(shown >= 0, block.links.stop - block.links.start))
        receivers = block.agents[np.searchsorted(block.links.stop, slots, side="right")]
        links = np.column_stack([block.agents[block.links.row[slots]], receivers, used[slots]])
    else:
        links, notes = np.empty((0, 3), np.int64), []
    pieces = comm.gather((block.own, fields, links, notes))
    if not comm.is_root:
        return None
    owned, states, all_links, all_notes = zip(*pieces, strict=True)
    agents = _in_agent_order(brief, owned, states, state.shapes, np.nan)
    return Final(agents, np.concatenate(all_links), sorted(n for some in all_notes for n in some))


def gather_saved(brief: Brief, comm: Communicator, station: Station) -> Saved | None:
    """Collective."""
    block, group = station.block, brief.scenario.ranks_per_agent
    pieces = comm.gather((block.own, station.save()))
    if not comm.is_root:
        return None
    owned, saved = zip(*pieces, strict=True)
    agents = _in_agent_order(brief, owned, [s.agents for s in saved], block.state.shapes, 0)
    links = [
        _whole([s.links for s in saved[first : first + group]], block.link_state.shapes)
        for first in range(0, len(saved), group)
    ]
    return Saved(
        agents,
        np.concatenate([s.link_keys for s in saved[::group]]),
        {name: np.concatenate([some[name] for some in links]) for name in links[0]},
    )


def split_saved(brief: Brief, layout: Layout, saved: Saved, owned: Iterable[Ints]) -> list[Saved]:
    """For each rank, given its own agents, its part of everyone's state."""

    def part(fields: Mapping[str, Floats], shapes: Mapping[str, Shape], rows: Any) -> Any:
        return {
            name: fields[name][rows][..., own.start : own.stop]
            if "M" in shape
            else fields[name][rows]
            for name, shape in shapes.items()
        }

    pieces, keepers = [], saved.link_keys >> 32
    for rank, agents in enumerate(owned):
        own = ProcessGrid(0, brief.scenario.ranks_per_agent).coordinates(rank, brief.settings.dim)
        links = np.isin(keepers, agents)
        kept = part(saved.agents, layout.keeps, agents)
        kept_per_link = part(saved.links, layout.keeps_per_link, links)
        pieces.append(Saved(kept, saved.link_keys[links], kept_per_link))
    return pieces
