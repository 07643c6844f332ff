"""What is read from agents' own files does not depend on which rank reads which."""

import json

import numpy as np
from support import RUN, assert_same_files, finished, mpirun


def test_codes_units_and_clocks_give_the_same_run_on_three_ranks(tmp_path):
    (tmp_path / "ring.csv").write_text("source,target\na,b\nb,c\nc,d\nd,e\ne,a\n")
    random = np.random.default_rng(0)
    for name in "bcde":  # the first agent has no file
        lines = ["date,time,kind,level", ",,,m"]
        for minute in np.sort(random.choice(600, 150, replace=False)):
            level = random.choice([-9999, 99, random.normal(5)], p=[0.05, 0.05, 0.9])
            for kind, value in (("tide", level), ("door", "open")):
                lines.append(f"2024-05-01,{minute // 60}:{minute % 60:02},{kind},{value}")
        (tmp_path / f"{name}.dat").write_text("\n".join(lines))
    flags = (
        "--topology ring.csv --data {agent}.dat --target level --intercept --adapt rls "
        "--time-column date,time --every 10min --where kind=tide --missing -9999 --out"
    )
    for start, out in ((RUN, "one"), (mpirun(3, "--oversubscribe"), "three")):
        job = finished(*start, *flags.split(), out, cwd=tmp_path)
        assert job.returncode == 0, job.stderr
    assert_same_files(tmp_path / "one", tmp_path / "three")
    one, three = (
        json.loads((tmp_path / out / "summary.json").read_text()) for out in ("one", "three")
    )
    assert one["notes"] == three["notes"]
    assert one["iterations"] == 60
    assert sum(note.startswith("99 comes") for note in one["notes"]) == 1
