"""Notes on a finished trial: what its verdict alone would not tell."""

from collections.abc import Iterator

import numpy as np

from dm_mpi.agents import adapt
from dm_mpi.agents.block import Ints
from dm_mpi.agents.rule import Rule
from dm_mpi.agents.rules import Anchor, Majority, Plurality
from dm_mpi.agents.table import Floats
from dm_mpi.engine.outcome import Outcome
from dm_mpi.report.judging import squares_from
from dm_mpi.scenario_checks import failure

_MOST_FILE_NOTES = 8


def remarks(outcome: Outcome, rule: Rule, parts: Ints) -> Iterator[str]:
    """`parts` gives each agent's part by its first agent, or -1 if it has failed."""
    scenario, last, of_files = (
        outcome.overview.brief.scenario,
        outcome.log.iteration,
        outcome.final.notes,
    )
    yield from of_files[:_MOST_FILE_NOTES]
    if len(of_files) > _MOST_FILE_NOTES:
        yield f"There are {len(of_files) - _MOST_FILE_NOTES:,} more notes on agents' files."
    if (count := int((parts == np.arange(len(parts))).sum())) > 1:
        judged = "" if outcome.judged[parts >= 0].all() else " The verdict is on the largest."
        yield f"The network is disconnected: its {count:,} parts decide separately.{judged}"
    if isinstance(rule, Anchor):
        yield from _on_the_anchor(outcome)
    if scenario.until_settled and outcome.ended == "finished":
        yield "The run reached its last iteration before every part had settled."
    late = [f"--fail {text}" for text in scenario.fail if failure(text)[1] > last]
    late += [f"--change-at {scenario.change_at}"] if (scenario.change_at or 0) > last else []
    if late:
        yield f"The run ended before {' and '.join(late[:3])} could act."
    yield from _on_the_decision(outcome, rule)


def _on_the_anchor(outcome: Outcome) -> Iterator[str]:
    overview, anchor = outcome.overview, outcome.overview.brief.settings.anchor or 0
    who = f"The anchor, agent {overview.graph.names[anchor]!r},"
    if not outcome.judged[anchor]:
        when = overview.judged_until[anchor]
        yield f"{who} is gone since iteration {when:,}. The rest follow its last estimate."
    elif not outcome.has_data[anchor]:
        yield f"{who} has no data, so there is no model to follow. Choose another."
    if unreached := int((outcome.final.agents["source"][outcome.judged] == 0).sum()):
        yield f"{who} never reached {unreached:,} of the agents. Their w is no decision."


def _on_the_decision(outcome: Outcome, rule: Rule) -> Iterator[str]:
    brief, agents, decision = outcome.overview.brief, outcome.final.agents, outcome.decision
    cold = outcome.has_data & (agents["progress"] < 1 - adapt.WARM)
    backers = outcome.has_data
    if decision is not None:
        backers = backers & (squares_from(decision, agents["psi"]) <= brief.settings.beta)
    if any(2 * cold[group].sum() > group.sum() for group in (outcome.has_data, backers)):
        scaled = brief.models or brief.settings.adapt == "rls"
        yield (
            f"The estimates of {cold.sum():,} agents were still on their way from zero at the end, "
            f"so do not trust the decision. Use {'more iterations' if scaled else '--adapt rls'}."
        )
    elif decision is not None and not _is_observed(outcome, decision):
        yield f"The network agreed on a point that no agent observes. {_cure(outcome, rule)}"


def _is_observed(outcome: Outcome, decision: Floats) -> bool:
    agents, near = outcome.final.agents, outcome.overview.brief.settings.beta / 4
    if truth := outcome.truth:
        errors = squares_from(outcome.models[truth.model], agents["w"][outcome.judged])
        return bool(truth.observers[truth.model] and (errors <= near).all())
    return bool((squares_from(decision, agents["psi"][outcome.has_data]) <= near).any())


def _cure(outcome: Outcome, rule: Rule) -> str:
    brief = outcome.overview.brief
    if isinstance(rule, Plurality):
        return "Run it for longer, or try a smaller --resolution."
    captures = isinstance(rule, Majority | Anchor) and brief.settings.cluster_test == "phi"
    capture = " If the cause is capture between clusters, --cluster-test psi ends it." * captures
    if brief.models:
        return f"Try --rule plurality.{capture}"
    cause = ""
    if isinstance(rule, Majority):
        cause = (
            "Algorithm 1 loses a model that is many resolutions from zero, and counts agents "
            "without data for zero. "
        )
    return f"{cause}Use --rule plurality --adapt rls.{capture}"
