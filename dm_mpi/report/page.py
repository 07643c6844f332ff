"""report.html: one file that needs no network, no server and no plotting library."""

from __future__ import annotations

import base64
import hashlib
from collections.abc import Iterator, Mapping
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

from dm_mpi.formats.atomic import replacing
from dm_mpi.formats.record import REPORT, Record
from dm_mpi.formats.text import counted
from dm_mpi.report import page_player
from dm_mpi.report.markup import LINE_LENGTH, MOST_LINES, tags, text
from dm_mpi.report.page_charts import bar_cards, chart_cards
from dm_mpi.report.page_fleet import fleet_body
from dm_mpi.report.page_sensors import SensorCards, has_sensor_cards
from dm_mpi.report.page_tables import agents_card, settings_card
from dm_mpi.report.scene import build_scene
from dm_mpi.report.sensor_words import speaks_of_sensors
from dm_mpi.report.verdict import verdict


def write_report(folder: Path, record: Record) -> Path:
    page, path = render_page(record), folder / REPORT
    with replacing(path) as temporary:
        temporary.write_text(page, encoding="utf-8")
    return path


def render_page(record: Record) -> str:
    """The page's HTML. Every part has a bound on its size, and together they stay under 5 MB."""
    summary, styles, scripts = record.summary, ["page.css"], ["common.js"]
    cards = SensorCards(record) if has_sensor_cards(record) else None
    if cards and speaks_of_sensors(summary):
        title, body = text(cards.words.headline().rstrip("."), 100), fleet_body(cards)
    else:
        title = f"{_outcome(summary)[1]} · {text(summary['rule'])}"
        body = _network_body(record, cards.html() if cards else "")
        scripts += ["network.js", "page.js"]
    if cards:
        styles.append("sensors.css")
        scripts.append("sensors.js")
    script = "".join(map(_asset, scripts))
    return Template(_asset("page.html")).substitute(
        title=title,
        body=body,
        style="".join(map(_asset, styles)),
        script=script,
        # The browser runs this script and no other, whatever a name might hold.
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _network_body(record: Record, sensors: str) -> str:
    summary, scene = record.summary, build_scene(record)
    frames = page_player.kept_frames(scene)
    headline, *lines = verdict(summary)[:MOST_LINES]
    headline, warning, doubt = headline.partition(" cannot be relied on. ")
    headline, lines = headline + warning.rstrip(), [doubt, *lines] if doubt else lines
    mood, outcome = _outcome(summary)
    return Template(_asset("page_body.html")).substitute(
        mood=mood,
        outcome=outcome,
        rule=text(summary["rule"]),
        headline=_headline(headline),
        lines="".join(map(_line, lines)),
        figures=tags("div", (f"<dt>{name}</dt><dd>{value}</dd>" for name, value in _run(summary))),
        network="The first trial's network" if summary.get("trials") else "The network",
        sampled=page_player.sampling_note(record, scene, frames),
        last_frame=len(frames) - 1,
        legend=page_player.legend(record, scene),
        data=page_player.player_data(record, scene, frames),
        sensors=sensors,
        bars=bar_cards(summary),
        charts=chart_cards(record, scene.iterations[frames]),
        agents=agents_card(record, scene),
        settings=settings_card(record),
    )


def _asset(name: str) -> str:
    return (files("dm_mpi.report") / name).read_text(encoding="utf-8")


def _outcome(summary: Mapping[str, Any]) -> tuple[str, str]:
    if trials := summary.get("trials"):
        return "neutral", counted(trials["count"], "trial")
    if not summary["agreed"]:
        return "warning", "No agreement"
    if summary.get("doubts"):
        return "warning", "Agreed, but cannot be relied on"
    if summary.get("truth") and not summary["truth"]["correct"]:
        return "warning", "Agreed, but not correct"
    return "good", "Agreed"


def _headline(line: str) -> str:
    """The decision goes in a box of its own, so that a line does not break inside it."""
    start, on, decision = text(line, LINE_LENGTH).partition(" on ")
    decision, stop, rest = decision.partition(". This ")
    return f"{start}{on}<span>{decision}</span>{stop}{rest}"


def _line(line: str) -> str:
    kind = "detail" if line.startswith(" ") else "note" if line.startswith("Note:") else "fact"
    return f'<li class="{kind}">{text(line.strip(), LINE_LENGTH)}</li>'


def _run(summary: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    for name, key in (("Agents", "agents"), ("Links", "edges"), ("Iterations", "iterations")):
        yield name, f"{summary[key]:,}"
    yield "Ranks", f"{summary['ranks']:,}"
    if (seconds := summary["timing"].get("loop_s")) is not None:
        yield "Loop time", f"{seconds:,.1f} s" if seconds >= 1 else f"{1000 * seconds:.0f} ms"
    if (sent := summary.get("bytes_per_agent")) is not None:
        scale, unit = (1e6, "MB") if sent >= 1e6 else (1e3, "kB")
        yield "Sent per agent", f"{sent / scale:,.1f} {unit}"
