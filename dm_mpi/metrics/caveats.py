"""What a trial's verdict alone would not tell."""

from collections.abc import Iterator

import numpy as np

from dm_mpi.metrics.judging import squares_from
from dm_mpi.metrics.outcome import Outcome
from dm_mpi.options.channel import failure

_MOST_FILE_NOTES = 8
_LONG_ENOUGH = 20


def notes(outcome: Outcome) -> Iterator[str]:
    scenario, final, of_files = outcome.scenario, outcome.final, outcome.gathered.notes
    yield from of_files[:_MOST_FILE_NOTES]
    if len(of_files) > _MOST_FILE_NOTES:
        yield f"There are {len(of_files) - _MOST_FILE_NOTES:,} more notes on agents' files."
    if (count := outcome.part_count) > 1:
        judged = "" if final.judged[final.parts >= 0].all() else " The verdict is on the largest."
        if final.lies.any():
            yield f"Without the liars, the network falls into {count:,} parts.{judged}"
        else:
            yield f"The network is disconnected: its {count:,} parts decide separately.{judged}"
    for plugin in outcome.plugins:
        yield from plugin.run_notes(final)
    last = final.iteration
    late = [f"--fail {text}" for text in scenario.fail if failure(text)[1] > last]
    late += [f"--change-at {scenario.change_at}"] if (scenario.change_at or 0) > last else []
    if late:
        yield f"The run ended before {' and '.join(late[:3])} could act."
    if outcome.has_verdict and not outcome.judge_themselves:
        yield from _on_hidden_dissent(outcome)  # the decision itself may be all that was wanted
    yield from _on_the_estimates(outcome)  # doubts too; programs may look for them here


def doubts(outcome: Outcome) -> Iterator[str]:
    """Each says why the decision cannot be relied on, and what to change."""
    yield from _on_the_estimates(outcome)
    parts, judged = outcome.final.parts, int(outcome.final.judged.sum())
    if judged < np.bincount(parts[parts >= 0]).max(initial=0):
        yield (
            f"The verdict is on a part of only {judged:,}, which would have been the largest after "
            "failures that the run ended before. Leave those out of --fail."
        )
    if outcome.has_verdict:
        yield from _on_the_agreement(outcome, outcome.history.agreed_at)
    if outcome.judge_themselves:
        yield from _on_hidden_dissent(outcome)
    for plugin in outcome.plugins:
        yield from plugin.run_doubts(outcome.final)


def _on_hidden_dissent(outcome: Outcome) -> Iterator[str]:
    """Dissent is read from ψ, which must then rest on the agent's own data alone."""
    rule = outcome.plugins.rule
    if not outcome.score and (rule.adapts_from == "w" or "adapt" in rule.overridden_methods()):
        yield (
            f"{type(rule).__name__} may pull each agent's own estimate towards its neighbours', "
            "which hides those that differ. To find them, use --rule plurality."
        )


def _on_the_agreement(outcome: Outcome, since: int) -> Iterator[str]:
    final, rule, score = outcome.final, outcome.plugins.rule, outcome.score
    held = final.iteration - since + 1
    if held < max(2, min(_LONG_ENOUGH, final.iteration // 10)):
        when = "at the last iteration" if held == 1 else f"{held} iterations before the end"
        advice = "Run it for longer."
        if not score:
            advice = "Give more readings or a larger --resolution, or try `dm-mpi check`."
        yield f"Agreement began only {when}, and may not last. {advice}"
    voters = int(final.has_data.sum())
    backers = voters - int(outcome.dissents.sum())
    few = 0 < backers < max(2, voters / 10) and voters > 2
    if few and rule.seeks_plurality and not (score and score.correct):
        yield (
            f"Only {backers:,} of the {voters:,} agents with data back the decision, so the "
            "resolution is finer than the spread of their estimates. Raise --resolution, or use "
            "--rule plurality --distance prediction --resolution auto."
        )


def _on_the_estimates(outcome: Outcome) -> Iterator[str]:
    final, plugins = outcome.final, outcome.plugins
    cold = final.has_data & plugins.filter.is_cold(final)
    if plugins.filter.least_squares and outcome.settings.auto_resolution:
        cold[:] = False  # such estimates are only noisy, and the resolution allows for that
    backers = final.has_data & ~outcome.dissents
    if any(2 * cold[group].sum() > group.sum() for group in (final.has_data, backers)):
        advice = "Use more iterations." if outcome.score else plugins.filter.cold_advice
        yield (
            f"The estimates of {cold.sum():,} agents were still on their way from zero at the end, "
            f"so do not trust the decision. {advice}"
        )
    elif final.decision is not None and not _is_observed(outcome):
        if final.lies.any():
            yield "The network agreed on a point that no honest agent observes."
        else:
            advice = plugins.rule.stray_advice()
            yield f"The network agreed on a point that no agent observes. {advice}"


def _is_observed(outcome: Outcome) -> bool:
    final, near = outcome.final, outcome.settings.beta / 4
    if score := outcome.score:
        errors = squares_from(outcome.models[score.model], final.fields["w"][final.judged])
        return bool(score.observers[score.model] and (errors <= near).all())
    return bool((final.distances[final.has_data] <= near).any())
