"""Released outputs, bit for bit: every rule, filter, fault and source.

frozen.json holds a digest of each column, array and summary entry. New ones may appear beside
them. After correcting a wrong result, `python tests/end_to_end/test_frozen.py CASE...` renews it.
"""

import hashlib
import json
import os
import sys
import tempfile
import threading
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from dm_mpi import Majority, Scenario, decide
from dm_mpi.formats.folder import read_record

FROZEN = Path(__file__).with_name("frozen.json")
STRONGEST = f"{Path(__file__).parents[2] / 'examples/strongest.py'}:Strongest"


class Weighted(Majority):
    keeps = {"seen": ()}
    sends = resends = ("seen",)

    def decide(self, me, heard):
        super().decide(me, heard)
        me.seen = len(heard) + me.random()

    def cluster_weights(self, me, heard, trusted):
        return heard.seen + 1

    def decision_weights(self, me, heard, alike):
        return heard.seen


RULES = {
    "majority": {},
    "anchor": {"rule": "anchor", "anchor": 3},
    "plurality": {"rule": "plurality"},
    "atc": {"rule": "atc"},
    "alone": {"rule": "alone"},
    "own": {"rule": STRONGEST, "agents": 8, "iterations": 60},
    "subclass": {"rule": Weighted, "agents": 8, "iterations": 60},
}
VARIANTS = {
    "plain": {},
    "nlms": {"adapt": "nlms", "mu": 0.05, "dim": 3},
    "rls": {"adapt": "rls", "forgetting": 0.99},
    "faults": {"link_loss": 0.2, "fail": ["0@40", "5@150"]},
    "changing": {"change_at": 50, "drift": True, "cluster_test": "psi", "nu": 0.9, "dim": 5},
    "mobile": {"mobile": True},
    "trials": {"trials": 3},
    "table": {"data": "table"},
}
CASES = {f"{r}-{v}": RULES[r] | VARIANTS[v] for r in RULES for v in VARIANTS} | {
    "default": {"agents": 80, "iterations": 1000},
    "hub": {"topology": nx.star_graph(99), "agents": 100},
    "settled": {"rule": "plurality", "until_settled": True, "iterations": 2000},
    "few-rows": {"rule": "plurality", "table_rows": 3, "models": 6, "separation": 0.5},
    "mobile-faults": {"mobile": True, "link_loss": 0.1, "fail": ["2@100"], "agents": 80},
    "files-nlms": {"data": "files", "adapt": "nlms", "mu": 0.1},
    "files-rls": {"data": "files", "rule": "plurality", "adapt": "rls", "time_column": "t"},
    "pipes": {"data": "pipes", "rule": "plurality"},
}


def recorded(kind, folder):
    """Settings for eight agents on a ring, whose readings have gaps."""
    random, texts = np.random.default_rng(5), {}
    for k in range(8):
        u = random.integers(-200, 200, 150) / 100
        d = u * (2 if k % 3 else -1) + 0.5 + random.integers(-20, 20, 150) / 100
        cells = ["" if (t + k) % 17 == 0 else f"{d[t]:.3f}" for t in range(150)]
        texts[k] = "".join(f"{k},{t},{cells[t]},{u[t]}\n" for t in range(150))
    header, path = "agent,t,d,u\n", folder / ("all.csv" if kind == "table" else "{agent}.csv")
    if kind == "table":
        path.write_text(header + "".join(texts.values()))
    for k, text in texts.items() if kind != "table" else ():
        own = folder / f"{k}.csv"
        if kind == "pipes":
            os.mkfifo(own)
            threading.Thread(target=own.write_text, args=(header + text,), daemon=True).start()
        else:
            own.write_text(header + text)
    columns = {"target": "d", "regressors": ["u"], "intercept": True}
    return {"data": path, "topology": nx.cycle_graph(8), "agents": 8, **columns}


def digests(case, folder):
    settings = {"agents": 30, "iterations": 300, "seed": 1} | CASES[case]
    if "data" in settings:
        settings |= recorded(settings["data"], folder)
    result = decide(Scenario(**settings, out=folder / "run", no_report=True))
    record, found = read_record(result.folder), {}
    for part in ("agents", "history", "trials", "replay"):
        for name, values in getattr(record, part).items():
            floats = np.asarray(values, np.float64)
            found[f"{part}.{name}"] = np.where(np.isnan(floats), -7, floats).tobytes()
    for key, value in result.summary.items():
        for name, entry in value.items() if isinstance(value, dict) else [("", value)]:
            if key not in ("timing", "notes", "doubts", "rule", "format"):
                found[f"{key}.{name}".rstrip(".")] = json.dumps(entry).encode()
    return {name: hashlib.sha256(data).hexdigest()[:8] for name, data in found.items()}


@pytest.mark.parametrize("case", CASES)
def test_released_outputs_keep_their_bits(case, tmp_path):
    frozen, found = json.loads(FROZEN.read_text())[case], digests(case, tmp_path)
    assert len(frozen) > 25
    assert [name for name in frozen if found.get(name) != frozen[name]] == []


if __name__ == "__main__":
    stored = json.loads(FROZEN.read_text())
    for name in sys.argv[1:] or CASES:
        with tempfile.TemporaryDirectory() as scratch:
            stored[name] = digests(name, Path(scratch))
    lines = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in stored.items())
    FROZEN.write_text("{\n" + ",\n".join(lines) + "\n}\n")
