"""What a trial's verdict alone would not tell."""

from collections.abc import Iterator

from dm_mpi.agents.filters.warm_up import WARM
from dm_mpi.metrics.judging import squares_from
from dm_mpi.metrics.outcome import Outcome
from dm_mpi.options.channel import failure

_MOST_FILE_NOTES = 8


def notes(outcome: Outcome) -> Iterator[str]:
    scenario, final, of_files = outcome.scenario, outcome.final, outcome.gathered.notes
    yield from of_files[:_MOST_FILE_NOTES]
    if len(of_files) > _MOST_FILE_NOTES:
        yield f"There are {len(of_files) - _MOST_FILE_NOTES:,} more notes on agents' files."
    if (count := outcome.part_count) > 1:
        judged = "" if final.judged[final.parts >= 0].all() else " The verdict is on the largest."
        yield f"The network is disconnected: its {count:,} parts decide separately.{judged}"
    for plugin in outcome.plugins:
        yield from plugin.run_notes(final)
    last = final.iteration
    late = [f"--fail {text}" for text in scenario.fail if failure(text)[1] > last]
    late += [f"--change-at {scenario.change_at}"] if (scenario.change_at or 0) > last else []
    if late:
        yield f"The run ended before {' and '.join(late[:3])} could act."
    yield from _on_the_estimates(outcome)


def _on_the_estimates(outcome: Outcome) -> Iterator[str]:
    final, plugins = outcome.final, outcome.plugins
    cold = final.has_data & (final.fields["progress"] < WARM)
    backers = final.has_data & ~outcome.dissents
    if any(2 * cold[group].sum() > group.sum() for group in (final.has_data, backers)):
        advice = "Use more iterations." if outcome.score else plugins.filter.cold_advice
        yield (
            f"The estimates of {cold.sum():,} agents were still on their way from zero at the end, "
            f"so do not trust the decision. {advice}"
        )
    elif final.decision is not None and not _is_observed(outcome):
        yield f"The network agreed on a point that no agent observes. {plugins.rule.stray_advice()}"


def _is_observed(outcome: Outcome) -> bool:
    final, near = outcome.final, outcome.settings.beta / 4
    if score := outcome.score:
        errors = squares_from(outcome.models[score.model], final.fields["w"][final.judged])
        return bool(score.observers[score.model] and (errors <= near).all())
    return bool((final.distances[final.has_data] <= near).any())
