"""What a run came to, in a few plain lines for the terminal and the page."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from dm_mpi.formats.text import counted
from dm_mpi.report.sensor_words import SensorWords, runner_up_is_tail, speaks_of_sensors
from dm_mpi.report.wording import digits_needed, printable, shortened

Summary = Mapping[str, Any]

_LISTED = 8
_PARTS_LISTED = 5
_ENDINGS = {
    "settled": "The run stopped at iteration {:,}, once the agents knew that the decision held.",
    "silent": "The run ended early, at iteration {:,}, because a live feed fell silent.",
    "terminated": "The run was told to stop, and ended early at iteration {:,}.",
    "running": "The run is still going: this is how it stood at iteration {:,}.",
}


def verdict(summary: Summary) -> list[str]:
    """The outcome first, then whatever qualifies it. No line holds a control character."""
    if speaks_of_sensors(summary):
        run = [*SensorWords(summary).lines(), *circumstances(summary)]
    else:
        run = [_decision(summary), *_truth(summary), *_counts(summary), *_parts(summary)]
        run += [*_dissenters(summary), *_events(summary)]
    if doubts := summary.get("doubts"):
        decided = summary["agreed"] and not speaks_of_sensors(summary)
        what = "This decision" if decided else "This result"
        run[:1] = [f"{run[0]} {what} cannot be relied on. {doubts[0]}", *doubts[1:]]
    if summary.get("trials"):
        run = [*_trials(summary), f"In the first trial, t{run[0][1:]}", *run[1:]]
    run += [f"Note: {note}" for note in notes(summary)]
    return [printable(line) for line in run]


def circumstances(summary: Summary) -> list[str]:
    """What the verdict on sensors adds to their own words."""
    return [*_parts(summary, "The network"), *_events(summary)]


def notes(summary: Summary) -> list[str]:
    """Those that are not told already, as doubts."""
    doubts = summary.get("doubts") or ()
    return [note for note in summary.get("notes") or () if note not in doubts]


def _decision(summary: Summary) -> str:
    network = f"The network of {counted(summary['agents'], 'agent')}"
    if not summary["agreed"]:
        verb = (
            "has not agreed yet, after" if summary.get("ended") == "running" else "did not agree in"
        )
        return f"{network} {verb} {counted(summary['iterations'], 'iteration')}."
    when = summary.get("agreed_at")
    if when == 1 < summary["iterations"]:  # Everyone starts from zero, so 1 marks no event.
        point = _point(summary["decision"], summary)
        return (
            f"{network} agreed for all {summary['iterations']:,} iterations, and ended on {point}."
        )
    since = "" if when is None else f" at iteration {when:,} of {summary['iterations']:,}"
    return f"{network} agreed{since} on {_point(summary['decision'], summary)}."


def _point(values: Sequence[float | None], summary: Summary) -> str:
    shown = [_number(value, summary.get("resolution")) for value in values[:_LISTED]]
    labels = summary.get("coordinates")
    if labels:
        shown = [f"{shortened(label)} = {text}" for label, text in zip(labels, shown, strict=False)]
    if len(values) > _LISTED:
        shown.append(f"… {len(values) - _LISTED:,} more")
    return ", ".join(shown) if labels or len(values) == 1 else f"({', '.join(shown)})"


def _number(value: float | None, resolution: float | None) -> str:
    if value is None or not math.isfinite(value):
        return "?"
    return f"{value:.{digits_needed(value, resolution)}g}"


def _truth(summary: Summary) -> Iterator[str]:
    truth = summary.get("truth")
    if not truth:
        return
    model, observers = truth.get("model"), truth.get("observers")
    known = model is not None and observers is not None and len(observers) > 0
    anchor = summary.get("anchor")
    if truth["correct"] and known:
        line = f"That is true model {model}, observed by {counted(observers[model - 1], 'agent')}"
        if anchor is not None:
            line += f", the anchor {shortened(anchor)} among them."
        elif truth["plurality"]:
            line += ": no model has more."
        else:
            most = max(observers)
            line += f"; model {list(observers).index(most) + 1} has more, {most:,}."
    elif truth["correct"]:
        line = "That is a true model."
    elif not summary["agreed"]:
        return
    elif anchor is not None:
        line = f"Not every agent ended close to the model of the anchor, {shortened(anchor)}."
    else:
        line = "Not every agent ended close to one true model."
    msd = truth.get("msd_db")
    yield line + (f" The MSD of w is {msd:.1f} dB." if msd is not None and msd > -math.inf else "")


def _counts(summary: Summary) -> Iterator[str]:
    if summary.get("anchor") is not None and not summary.get("truth"):
        yield f"The anchor is agent {shortened(summary['anchor'])}."
    counts = summary.get("counts")
    if not counts:
        return
    line = f"The agents counted {counts['winner']:,.0f} for the winner"
    runner_up, slack = counts["runner_up"], counts.get("slack")
    line += f" and {runner_up:,.0f} for the runner-up" if runner_up else " and no runner-up"
    if slack:
        line += f"; either count may be up to {slack:,.0f} too low"
    elif runner_up and runner_up == counts["winner"]:
        line += ": a tie"
    yield line + "."


def _liars(summary: Summary) -> Iterator[str]:
    if least := summary.get("liars_to_overturn"):
        more = "more liar" if summary.get("liars") else "liar"
        yield f"It would take at least {counted(least, more)} to change the decision."
    if liars := summary.get("liars"):
        yield f"{counted(len(liars), 'agent')} lied (liars are not judged): {_listed(liars)}."
    if named := summary.get("equivocators"):
        yield f"Dropped, for having signed two different votes at once: {_listed(named)}."


def _parts(summary: Summary, subject: str = "It") -> Iterator[str]:
    parts = sorted(summary.get("part_decisions") or (), key=lambda part: -part["agents"])
    total = max(summary.get("parts") or 1, len(parts))
    if total < 2 or not parts:
        return
    yield f"{subject} is in {total:,} parts:"
    for part in parts[:_PARTS_LISTED]:
        who = f"agent {shortened(part['first'])}"
        who += f" and {counted(part['agents'] - 1, 'other')}" if part["agents"] > 1 else ", alone,"
        outcome = "did not agree"
        if part["agreed"]:
            verb = "agreed on" if part["agents"] > 1 else "chose"
            outcome = f"{verb} {_point(part['decision'], summary)}"
        yield f"  {who} {outcome}"
    rest = total - min(len(parts), _PARTS_LISTED)
    if rest:
        yield f"  and {counted(rest, 'more part')}"


def _dissenters(summary: Summary) -> Iterator[str]:
    dissenters = summary.get("dissenters") or ()
    if dissenters:
        verb = (
            "dissents, with its own estimate"
            if len(dissenters) == 1
            else "dissent, with their own estimates"
        )
        resolution = summary.get("resolution")
        far = f"over {resolution:.3g}" if resolution else "far"
        yield (
            f"{counted(len(dissenters), 'agent')} {verb} {far} from the decision: "
            f"{_listed(dissenters)}."
        )
    elif summary["agreed"]:
        yield "No agent dissents."
    if dissenters and (summary.get("readings") or {}).get("continuum"):
        tail = ", and the runner-up is no second group" if runner_up_is_tail(summary) else ""
        yield f"The estimates form a continuum: the resolution cuts off its tail{tail}."


def _events(summary: Summary) -> Iterator[str]:
    if failed := summary.get("failed"):
        yield f"{counted(len(failed), 'agent')} failed: {_listed(failed)}."
    if lost := summary.get("lost"):
        yield f"A rank's death cost {counted(len(lost), 'agent')}: {_listed(lost)}."
    yield from _liars(summary)
    if summary.get("ended") in _ENDINGS:
        yield _ENDINGS[summary["ended"]].format(summary["iterations"])


def _listed(names: Sequence[str]) -> str:
    # "And 1 more" would take as much room as the name.
    count = len(names) if len(names) <= _LISTED + 4 else _LISTED
    shown = ", ".join(shortened(name) for name in names[:count])
    return shown if count == len(names) else f"{shown} and {len(names) - count:,} more"


def trial_rates(summary: Summary) -> Iterator[tuple[str, int, Sequence[float] | None]]:
    """For each kind of success: its name, how many trials had it, and the share's interval."""
    trials = summary["trials"]
    correct = "a true model" if summary.get("anchor") is None else "the anchor's model"
    names = {
        "agreed": "agreed",
        "correct": f"chose {correct}",
        "plurality": "chose the most observed model",
    }
    for key, name in names.items():
        if trials.get(key) is not None:
            yield name, trials[key], (trials.get("intervals") or {}).get(key)


def _trials(summary: Summary) -> Iterator[str]:
    count = summary["trials"]["count"]
    yield f"The network agreed in {summary['trials']['agreed']:,} of {counted(count, 'trial')}."
    for name, hits, interval in trial_rates(summary):
        spread = "" if interval is None else "; 95% interval {:.1%} to {:.1%}".format(*interval)
        yield f"  {name}: {hits:,} ({hits / count:.1%}{spread})"
