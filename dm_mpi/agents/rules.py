"""The built-in rules, each a short composition of compiled steps."""

from collections.abc import Mapping

from dm_mpi.agents.anchoring import Spread
from dm_mpi.agents.block import Block, Step
from dm_mpi.agents.cluster import Average, Cluster
from dm_mpi.agents.combine import Combine
from dm_mpi.agents.plurality import memory, tree
from dm_mpi.agents.plurality.census import Census
from dm_mpi.agents.plurality.ruling import Ruling
from dm_mpi.agents.post import Copy
from dm_mpi.agents.rule import Phases, Rule, Weighing
from dm_mpi.agents.switching import Switch
from dm_mpi.agents.table import SCALAR, VECTOR, Shape


class Majority(Rule):
    """Algorithm 1: join the largest camp among one's neighbours."""

    keeps = {"phi": VECTOR}
    keeps_per_link = {"f": SCALAR}
    sends = ("psi", "w")
    resends = ("w", "phi")
    sliceable = True
    _starts_warm = True

    def _steps(self, block: Block, weighing: Weighing) -> Phases:
        return Phases(
            prepare=[],
            decide=[Cluster(block, weighing.cluster), Switch(block)],
            update=[Combine(block, weighing.decision, anchored=False)],
        )


class Anchor(Rule):
    """Algorithm 2: follow the model that one named agent observes."""

    keeps = {"phi": VECTOR, "anchor_vector": VECTOR, "stamp": SCALAR, "source": SCALAR}
    keeps_per_link = {"f": SCALAR}
    sends = ("psi", "anchor_vector", "stamp", "source")
    resends = ("w", "phi", "source")
    sliceable = True

    def _steps(self, block: Block, weighing: Weighing) -> Phases:
        return Phases(
            prepare=[],
            decide=[Cluster(block, weighing.cluster), Spread(block)],
            update=[Combine(block, weighing.decision, anchored=True)],
        )


class Plurality(Rule):
    """Count each model's observers up a spanning tree, and send the winner down it."""

    sends = ("w", "stop_at", *tree.BALLOT, "counts", "spreads", "centroids")
    sliceable = True

    def _ballot(self) -> dict[str, Shape]:
        rows = self.settings.table_rows
        table: dict[str, Shape] = {"counts": (rows,), "spreads": (rows,), "centroids": (rows, "M")}
        return dict.fromkeys(tree.BALLOT, SCALAR) | table

    def _message(self) -> dict[str, Shape]:
        return {"w": VECTOR, "stop_at": SCALAR} | self._ballot()

    def _sized_fields(self) -> tuple[Mapping[str, Shape], Mapping[str, Shape]]:
        keeps = self._ballot() | dict.fromkeys(tree.NOTES, SCALAR) | {"mark": VECTOR}
        return keeps, memory.fields(self._message()) if self.settings.lossy else {}

    def _steps(self, block: Block, weighing: Weighing) -> Phases:
        inbox = block.inboxes[0]
        listen: list[Step] = []
        if self.settings.lossy:
            inbox = memory.remembered(block)
            listen = [memory.Remember(block, inbox, self._message())]
        return Phases(
            prepare=[tree.Vet(block)],
            decide=[],
            update=[*listen, tree.Attach(block, inbox), Census(block, inbox), Ruling(block)],
        )


class ATC(Rule):
    """Adapt-then-combine diffusion: blind cooperation with every neighbour."""

    keeps = {"phi": VECTOR}
    sends = ("psi",)
    adapts_from = "w"
    sliceable = True

    def _steps(self, block: Block, weighing: Weighing) -> Phases:
        take_phi = Copy(block.state["w"], block.state["phi"])
        return Phases(prepare=[], decide=[], update=[Average(block, weighing.cluster), take_phi])


class Alone(Rule):
    """No cooperation: w is ψ."""

    sliceable = True

    def _steps(self, block: Block, weighing: Weighing) -> Phases:
        return Phases(prepare=[], decide=[], update=[Copy(block.state["w"], block.state["psi"])])


BUILT_IN: dict[str, type[Rule]] = {
    "majority": Majority,
    "anchor": Anchor,
    "plurality": Plurality,
    "atc": ATC,
    "alone": Alone,
}
