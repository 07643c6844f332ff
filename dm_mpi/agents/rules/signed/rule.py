"""The signed rule: its steps in order, and what it reports."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from dm_mpi.agents.block import Block, Layout, Step
from dm_mpi.agents.fields import SCALAR
from dm_mpi.agents.plugin import FROM_FLAG, FinalState
from dm_mpi.agents.resolution.agreement import AgreementByRuler
from dm_mpi.agents.rules.base import Methods, Rule, Weights
from dm_mpi.agents.rules.signed import relay, votes
from dm_mpi.agents.rules.signed.tally import CountVotes
from dm_mpi.arrays import Arrays, Ints
from dm_mpi.errors import InputError

MOST_AGENTS = 2000
_COUNTS = ("winner_count", "runner_up_count")


class Signed(Rule):
    """Every agent counts everyone's signed votes, so a liar owns one vote and nothing more."""

    vote_every: int = 0
    """Iterations. With 0, this and `votes_per_message` follow from the number of agents."""
    votes_per_message: int = 0
    vote_life: int = 8
    """Rounds for which a vote counts if no newer one comes."""
    seed: int = FROM_FLAG
    against: str | None = FROM_FLAG
    sends = ("votes",)
    chooses_ruler = True

    @property
    def form(self) -> votes.Form:
        return votes.form_for(
            self.settings, self.vote_every, self.votes_per_message, self.vote_life
        )

    def check_settings(self) -> None:
        super().check_settings()
        if self.settings.agents > MOST_AGENTS:
            raise InputError(
                f"--rule signed takes at most {MOST_AGENTS:,} agents, not "
                f"{self.settings.agents:,}, since each keeps a vote of every other. Use fewer "
                "agents, or --rule plurality where none lies."
            )
        for name, least in (("vote_every", 1), ("votes_per_message", 2), ("vote_life", 2)):
            value = getattr(self, name)
            if value != getattr(Signed, name) and not least <= value <= 10_000:
                raise InputError(f"--set {name}={value}: it must be from {least} to 10,000.")

    def internal_fields(self) -> Layout:
        settings, form = self.settings, self.form
        counts = dict.fromkeys(("tallied_at", *_COUNTS), SCALAR)
        return Layout(
            keeps=counts | relay.fields(form, settings.agents),
            keeps_per_link={"shunned": SCALAR},
            reports=(*_COUNTS, "named"),
            scratch=form.width,
            may_be_silent=True,
        )

    def compiled_methods(self, block: Block, weights: Weights) -> Methods:
        form, seed, trial = self.form, self.seed, block.trial
        signers = [votes.Signer(seed, trial, agent) for agent in block.own.tolist()]
        keys = votes.PublicKeys(seed, trial, self.settings.agents)
        agree: list[Step] = [AgreementByRuler(block)] if self.settings.surveys else []
        return Methods(
            prepare=[relay.Cast(block, form, signers), relay.Speak(block, form)],
            decide=agree,
            update=[
                relay.Listen(block, form, keys),
                CountVotes(block, form, self.against == "neighbors"),
            ],
        )

    def settling_time(self) -> int:
        return 2 * self.form.period

    def result_columns(self, final: FinalState) -> Arrays:
        return {name: final.whole(name) for name in _COUNTS} | {"margin": _margins(final)}

    def summary_entries(self, final: FinalState) -> dict[str, Any]:
        if not final.judged.any():
            return {}
        least_sure = np.flatnonzero(final.judged)[_margins(final)[final.judged].argmin()]
        winner, runner_up = (int(final.whole(name)[least_sure]) for name in _COUNTS)
        named = np.flatnonzero(final.fields["named"][final.judged].any(axis=0))
        return {
            "counts": {"winner": winner, "runner_up": runner_up, "slack": 0},
            "margin": winner - runner_up,
            # One that changes sides takes a vote from the winner and gives one to the runner-up.
            "liars_to_overturn": (winner - runner_up + 1) // 2,
            "equivocators": [final.names[k] for k in named.tolist()],
        }

    def run_doubts(self, final: FinalState) -> Iterator[str]:
        if not final.has_data.any():
            return
        winner = int(final.whole("winner_count")[final.judged].min())
        if winner == 0:
            yield "The run ended before every agent had counted a vote. Run it for longer."
        elif final.decision is not None:
            backers = final.has_data & ~final.dissents_from(final.decision)
            other = final.largest_group(final.has_data & ~backers)
            if 2 * winner < backers.sum():
                yield (
                    f"Only {winner:,} votes were counted for a group of {backers.sum():,} agents. "
                    "Raise --resolution if their estimates spread over half of it, or run for "
                    "longer if votes are still on their way."
                )
            elif _margins(final)[final.judged].min() == 0 and not self.settings.simulated:
                yield (
                    "The vote is tied, so either group could be the one that dissents. Add agents, "
                    "or compare the groups in agents.csv."
                )
            elif other > backers.sum() and not final.lies.any():
                yield (
                    f"A group of {other:,} agents is larger than the winner's {backers.sum():,}, "
                    "by estimates that the votes do not show. Run it for longer, or raise "
                    "--resolution."
                )

    def stray_advice(self) -> str:
        return "Run it for longer, or try a smaller --resolution."


def _margins(final: FinalState) -> Ints:
    return (final.whole("winner_count") - final.whole("runner_up_count")).astype(np.int32)
