"""--record: whole trajectories. They are kept as fields, so checkpoints and ranks need no more."""

from collections.abc import Sequence

from dm_mpi import limits
from dm_mpi.agents.block import Block, Layout
from dm_mpi.agents.fields import SCALAR, VECTOR, Shape, width
from dm_mpi.agents.plugin import FROM_FLAG, FinalState, Phase, Plugin, Steps
from dm_mpi.arrays import Arrays
from dm_mpi.errors import InputError

_SHAPES: dict[str, Shape] = dict.fromkeys(("psi", "phi", "w"), VECTOR)
_SHAPES |= {"agreement": SCALAR, "position": (2,)}
_PREFIX = "trajectory of "
_COPIES = 4  # the agents', the root's, the result's, and a checkpoint's


class Trajectories(Plugin):
    record: Sequence[str] = FROM_FLAG

    def is_in_use(self) -> bool:
        return bool(self.record)

    def check_settings(self) -> None:
        settings = self.settings
        if not settings.iterations:
            raise InputError("--record must know the run's length beforehand. Add --iterations I.")
        limits.require_memory(
            8 * _COPIES * settings.agents * width(self.declare_fields().keeps, settings.dim),
            f"--record {','.join(self.record)}, for {settings.agents:,} agents and "
            f"{settings.iterations:,} iterations,",
            "Record fewer fields, or use fewer agents or --iterations.",
        )

    def declare_fields(self) -> Layout:
        length = self.settings.iterations or 0
        keeps = {_PREFIX + name: (length, *_SHAPES[name]) for name in self.record}
        return Layout(keeps, reports=tuple(keeps))

    def steps_on(self, block: Block) -> Steps:
        pairs = [(block.state[_PREFIX + name], block.state[name]) for name in self.record]

        def note(i: int, first: int, last: int) -> None:
            if i <= (self.settings.iterations or 0):  # a run may go on past its data
                for trajectory, now in pairs:
                    trajectory[first:last, i - 1] = now[first:last]

        return {Phase.OBSERVE: [note]}


def trajectories_in(final: FinalState) -> Arrays:
    """By field: (iterations, agents, …), where row i − 1 is the state after iteration i."""
    return {
        name.removeprefix(_PREFIX): values.swapaxes(0, 1)[: final.iteration]
        for name, values in final.fields.items()
        if name.startswith(_PREFIX)
    }
