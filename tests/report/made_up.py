"""Records of any size and with any names, for cases that a real run would take too long to give."""

import numpy as np

from dm_mpi.formats.folder import Record
from dm_mpi.world.graph import Numbered, simple_edges

HOSTILE = [
    "</script><script>window.hacked=1</script>",
    '<img src=x onerror="window.hacked=1">',
    "<!--<script>",
    '=HYPERLINK("x","y")',
    "$\\nonsense{$ ${style}",
    "\x1b[2J\x07\u202e\u2028",
    "two\r\nlines, and; more",
    "001001",
    "-5",
    " Zürich ",
    "'s-Hertogenbosch",
    "_hidden",
]


def made_up(size=12, *, names=None, dim=2, models=3, frames=5, rows=50, degree=2, mobile=False):
    """A ring whose agents all come to desire the first model. Without `models`, a continuum."""
    rng = np.random.default_rng(0)
    size = len(names) if names else size
    names = names or Numbered(size)
    truths = rng.uniform(-1, 1, (models or size, dim))
    observed = np.arange(size) % len(truths)
    psi = truths[observed] + rng.normal(0, 0.01, (size, dim))
    w = truths[0] + rng.normal(0, 0.001, (size, dim))
    dissents = np.linalg.norm(psi - truths[0], axis=1) > 0.28
    agents = {
        "psi": psi,
        "phi": psi / 3,
        "w": w,
        "neighbors": np.full(size, 2 * degree),
        "agreement": np.ones(size),
        "samples": np.full(size, rows),
        "dissents": dissents.astype(np.int8),
        "source": np.arange(size) - 1,
        "root": np.zeros(size, int),
    }
    summary = {
        "format": 1,
        "rule": "majority",
        "agents": size,
        "edges": size * degree,
        "ranks": 1,
        "iterations": rows,
        "agreed": True,
        "agreed_at": 1,
        "decision": truths[0].tolist(),
        "dissenters": [names[k] for k in np.flatnonzero(dissents)],
        "resolution": 0.28,
        "parts": 1,
        "notes": [],
        "ended": "finished",
        "timing": {"setup_s": 0.5, "loop_s": 0.25},
    }
    history = {"iteration": np.arange(1, rows + 1), "agreement": rng.random(rows)}
    history |= {f"w_{m + 1}": rng.random(rows) for m in range(min(dim, 8))}
    replay = _replay(psi[:2000, :8], w[:2000, :8], np.linspace(1, rows, frames), degree, mobile)
    if models:
        history |= {key: rng.random(rows) for key in ("msd_w", "msd_d")}
        history |= {f"msd_phi_{j + 1}": rng.random(rows) for j in range(models)}
        replay["observed"] = np.tile(observed[:2000], (frames, 1))
        replay["models"] = np.tile(truths[:, :8], (frames, 1, 1))
    return Record(summary, {"format": 1, "mu": 0.01}, names, agents, history, replay, {})


def _replay(psi, w, iterations, degree, mobile):
    count, frames = len(psi), len(iterations)
    ring = np.arange(count)
    edges = simple_edges([np.column_stack([ring, np.roll(ring, -1 - d)]) for d in range(degree)])
    links = np.concatenate([edges, edges[:, ::-1]])
    places = np.column_stack([np.cos(2 * np.pi * ring / count), np.sin(2 * np.pi * ring / count)])
    progress = np.linspace(0, 1, frames)[:, None, None]
    replay = {
        "format": np.array(1),
        "agent": ring,
        "edges": edges,
        "positions": places,
        "geographic": np.array(False),
        "iteration": iterations.round().astype(int),
        "psi": np.tile(psi, (frames, 1, 1)),
        "w": psi + progress * (w - psi),
        "links": links,
        "link_kind": 1 + links[:, 0] % 2,
    }
    if mobile:
        replay["track"] = places + progress
        replay["track_edges"] = np.concatenate(
            [np.insert(edges, 0, frame, axis=1) for frame in range(frames)]
        )
    return replay


def fleet(names="abcdefghijkl", rows=400, step="h"):
    """A wide table of sensors that all follow one wave."""
    import pandas as pd  # not sooner: a test checks that reports do without it

    rng, wave = np.random.default_rng(0), 20 + 5 * np.sin(np.arange(rows) / 4)
    table = pd.DataFrame({name: wave + rng.normal(0, 0.1, rows) for name in names})
    return table.assign(time=pd.date_range("2024-03-01", periods=rows, freq=step))
