"""Users' text and numbers as HTML."""

from __future__ import annotations

import html
import math
from collections.abc import Iterable

from dm_mpi.report.scene import label


def text(words: str, length: int = 60) -> str:
    """`words` as text that can be nothing else, in an element or in a quoted attribute."""
    return html.escape(label(words, length))


def number(value: float, digits: int = 4) -> str:
    if not math.isfinite(value):
        return "–"
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e9 else f"{value:.{digits}g}"


def card(title: str, body: str, caption: str = "", name: str = "") -> str:
    identity = f' id="{name}"' if name else ""
    below = f'<p class="caption">{caption}</p>' if caption else ""
    return f'<section class="card"{identity}><h2>{title}</h2>{body}{below}</section>'


def tags(tag: str, contents: Iterable[str]) -> str:
    return "".join(f"<{tag}>{content}</{tag}>" for content in contents)
