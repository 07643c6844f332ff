"""After the run: hold the counts that the agents came to against their estimates."""

from collections.abc import Iterator

import numpy as np

from dm_mpi.agents.block import Settings
from dm_mpi.agents.plugin import FinalState


class Audit:
    """Of the largest part, as its root has them."""

    def __init__(self, final: FinalState, settings: Settings) -> None:
        self._final, self._settings = final, settings
        largest = np.bincount(final.parts[final.judged]).argmax()
        root = int(final.fields["root"][largest])
        speaker = root if 0 <= root < len(final.parts) and final.parts[root] == largest else largest
        self._winner, self._runner_up, self._slack = (
            int(final.whole(name)[speaker]) for name in ("winner_count", "runner_up_count", "slack")
        )
        self._voters = final.has_data & (final.parts == largest)
        self._backers = self._voters & ~final.dissents_from(final.fields["w"][speaker])
        self._missed = 0 if settings.steady_links else int(self._backers.sum()) - self._winner

    def _largest_other(self) -> int:
        return self._final.largest_group(self._voters & ~self._backers)

    def counts(self) -> dict[str, int]:
        """The slack also covers what a changing tree has missed."""
        slack = self._slack
        if not self._settings.steady_links:
            slack = max(slack, abs(self._missed), self._largest_other() - self._runner_up)
        return {"winner": self._winner, "runner_up": self._runner_up, "slack": slack}

    def notes(self) -> Iterator[str]:
        if self._missed:
            yield (
                f"Links came and went while the agents counted. At the end, the estimates of "
                f"{self._backers.sum():,} were within the resolution of the winner."
            )

    def doubts(self) -> Iterator[str]:
        backers = int(self._backers.sum())
        if 2 * backers < self._winner:
            yield (
                "The estimates change by more than the resolution while they are being counted, so "
                "the counts are out of date. Use a larger --resolution, or a model that also "
                "explains the trend."
            )
        elif not self._settings.steady_links and (other := self._largest_other()) > backers:
            yield (
                f"Too many counts were lost on their way: a group of {other:,} agents is larger "
                f"than the winner's {backers:,}. Run it for longer."
            )
        elif self._winner == self._runner_up > 0 and not self._settings.simulated:
            yield (
                "Two groups are equally large, so either could be the one that dissents. Add "
                "agents, or compare the groups in agents.csv."
            )
