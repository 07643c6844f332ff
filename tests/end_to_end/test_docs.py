"""The manual's commands and snippets run as typed, and its links lead somewhere.

A page's blocks run in order, in one folder. A comment `<!-- not run: REASON -->` exempts the next.
"""

import os
import re
import sys
from pathlib import Path

import pytest
from support import ENVIRONMENT, ROOT, finished

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^(<!-- not run: [^\n]+ -->\n)?```(sh|python)\n(.*?)^```", re.M | re.S)


def blocks(page):
    return [(kind, code) for skip, kind, code in BLOCK.findall(page.read_text()) if not skip]


def script(page):
    """One Python program, so that a snippet may use the names of an earlier one."""
    steps = [
        code if kind == "python" else f"_run(['bash', '-euc', {code!r}], check=True)\n"
        for kind, code in blocks(page)
    ]
    return "from subprocess import run as _run\n" + "".join(steps)


@pytest.mark.timeout(600)
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda p: p.name)
def test_every_block_runs(page, tmp_path):
    for folder in ("examples", "topologies"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    (tmp_path / "page.py").write_text(script(page))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    env = ENVIRONMENT | {"PATH": path, "MPLBACKEND": "agg"}
    job = finished(sys.executable, "page.py", cwd=tmp_path, env=env, timeout=590)
    assert job.returncode == 0, job.stderr[-3000:]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), f"{target}#{anchor}"
