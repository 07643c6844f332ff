"""Catch array code that mixes agents, as `me.psi.mean(axis=0)` does, before the run.

The rule plays a few iterations on a small made-up network. Each of its methods runs from the same
state in two placements: all agents together, and cut into parts as ranks would hold them.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from dm_mpi.agents import draws, mistakes
from dm_mpi.agents.array_step import ArrayStep
from dm_mpi.agents.block import Block, Layout, Step
from dm_mpi.agents.plugin import SENDING, Phase, Plugin
from dm_mpi.agents.senses import IN_RANGE
from dm_mpi.agents.steps.post import post
from dm_mpi.arrays import Floats
from dm_mpi.errors import InputError

_AGENTS = 11
_ITERATIONS = (1, 2, 3, 4, 5, 10, 100, 1000)  # a rule may do some things only late, or seldom
_ROUNDING = 1e-9


def try_placements(rule: Plugin, layout: Layout, mu: Floats, last: int | None) -> list[str]:
    """Raises InputError, or returns notes. `mu` is by agent, and `last` the run's length."""
    block = _made_up_block(rule, layout, mu)
    size = block.size
    cuts = sorted({0, 1, min(4, size), size})
    by_phase, notes = rule.steps_on(block), dict[str, str]()
    sending = dict(zip(SENDING, block.inboxes, strict=False))
    for i in sorted({min(i, last or i) for i in (*_ITERATIONS, last or 1)}):
        _made_up_sample(block, i)
        for phase in Phase:
            steps: Sequence[Step] = by_phase.get(phase, ())
            for step in post(block, sending[phase].messages) if phase in sending else steps:
                if not isinstance(step, ArrayStep):
                    step(i, 0, size)
                elif note := _compare(step, block, i, cuts):
                    notes[step.name] = note
                if block.failure:
                    title = type(rule).__name__
                    cause = block.failure.message.splitlines()[0]
                    return [
                        f"{title} failed on the made-up network that tests whether it mixes "
                        f"agents, so compare runs on one rank and on two. {cause}"
                    ]
    return list(notes.values())


def _compare(step: ArrayStep, block: Block, i: int, cuts: Sequence[int]) -> str | None:
    arrays = block.state.array, block.link_state.array
    start = [array.copy() for array in arrays]

    def placed(bounds: Sequence[int]) -> Floats:
        for array, before in zip(arrays, start, strict=True):
            array[:] = before
        for first, last in pairwise(bounds):
            step(i, first, last)
        return np.concatenate([array.ravel() for array in arrays])

    together = placed([0, block.size])
    if block.failure:
        return None
    apart = placed(cuts)
    file, line = mistakes.place_of(step.rule, step.name)
    title = f"{file}:{line}: {type(step.rule).__name__}.{step.name}"
    failure, block.failure = block.failure, None
    if not failure and np.array_equal(together, apart, equal_nan=True):
        return None
    if not np.array_equal(together, placed([0, block.size]), equal_nan=True):
        raise InputError(
            f"{title} gives two results from one state. Draw only with me.random and me.normal, "
            "and keep state only in `keeps`."
        )
    scale = np.abs(together[np.isfinite(together)]).max()
    if not failure and np.allclose(together, apart, _ROUNDING, 1e-14 * scale, equal_nan=True):
        return (
            f"{title} rounds differently in another placement, as a matrix product may. The last "
            "bits of this run depend on the number of ranks and trials."
        )
    raise InputError(
        f"{title} mixes agents: an agent's result depends on which others share its rank. Never "
        "reduce or index along the first axis, as me.psi.mean(axis=0) does. Reach other agents "
        "only through heard.sum, mean, min, max and median."
        + (f"\nWith fewer agents on a rank: {failure.message}" if failure else "")
    )


def _made_up_block(rule: Plugin, layout: Layout, mu: Floats) -> Block:
    """A path, and links from every third agent to the first, so that degrees differ."""
    size, dim = min(_AGENTS, len(mu)), rule.settings.dim
    agents = np.arange(size, dtype=np.int32)
    linked = np.abs(agents[:, None] - agents) <= 1
    linked[0, ::3] = linked[::3, 0] = True
    offsets = np.append(0, linked.sum(axis=1).cumsum()).astype(np.int32)
    rows, keys = linked.nonzero()[1].astype(np.int32), draws.keys(0, 0, agents)
    steps = mu[:size] * np.linspace(0.5 if np.ptp(mu) else 1, 1, size)
    block = Block(rule.settings, layout, agents, offsets, rows, keys, steps, range(dim), None, True)
    for name in {"position", IN_RANGE} & block.state.by_name.keys():
        block.state[name].T[:] = linked.sum(axis=1) - 1
    return block


def _made_up_sample(block: Block, i: int) -> None:
    """ψ moves as if it had adapted, so that no two agents are alike."""
    random = draws.uniforms(block.keys, i, draws.SAMPLE, 0, 1 + 2 * block.dim) - 0.5
    block.sample[:] = random[:, : 1 + block.dim]
    if i > 2 and not block.settings.simulated:
        block.sample[i % block.size, 0] = np.nan
    block.state["psi"][:] += random[:, 1 + block.dim :] * block.settings.beta**0.5
    block.state["samples"][:] += ~np.isnan(block.sample[:, 0])
