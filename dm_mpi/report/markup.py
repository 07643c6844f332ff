"""Users' text and numbers as HTML."""

from __future__ import annotations

import base64
import html
import json
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dm_mpi.report.wording import label

MOST_LINES, LINE_LENGTH = 40, 1000
"""Of the verdict, on a page."""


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


def table_card(
    title: str, hint: str, headings: Iterable[str], rows: Iterable[str], caption: str
) -> str:
    """The page's one table that can be sorted, and searched by its first two columns."""
    head = "".join(f'<th scope="col"><button type="button">{h}</button></th>' for h in headings)
    body = (
        f'<input type="search" id="find" placeholder="{hint}" '
        'aria-label="Find by name or standing">'
        f'<div class="scroll" tabindex="0"><table><thead><tr>{head}</tr></thead>'
        f"<tbody>{''.join(rows)}</tbody></table></div>"
    )
    return card(title, body, caption, "agents")


def script_json(data: Any) -> str:
    """JSON that is safe inside a script element."""
    return json.dumps(data, ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c")


def packed(values: ArrayLike, kind: str = "<u2") -> str:
    """Little-endian, in base 64."""
    with np.errstate(over="ignore"):
        return base64.b64encode(np.asarray(values).astype(kind).tobytes()).decode()
