"""Made-up fleets of sensors that read one signal, with faults from half-way."""

import numpy as np
import pandas as pd

FAULTS = {
    "s1": lambda later: later + 1.5,
    "s4": lambda later: 2.5 * later,
    "s7": lambda later: 0 * later + later[0],
}


def fleet(size=20, length=240, seed=0, noise=0.05, offsets=0.05, swing=1.0, faults=FAULTS):
    """A column for each sensor, s0, s1, …, and a row for each hour."""
    random = np.random.default_rng(seed)
    signal = np.sin(np.arange(length) * np.pi / 12) + 0.03 * random.normal(size=length).cumsum()
    values = swing * signal[:, None] + offsets * random.normal(size=size)
    values += noise * random.normal(size=(length, size))
    for name, spoil in faults.items():
        values[length // 2 :, int(name[1:])] = spoil(values[length // 2 :, int(name[1:])])
    times = pd.date_range("2024-03-01", periods=length, freq="h", name="time")
    return pd.DataFrame(values, times, [f"s{k}" for k in range(size)])


def write_files(table, folder):
    """A file for each sensor. Returns their pattern."""
    for name, column in table.items():
        column.rename("level").to_csv(folder / f"{name}.csv")
    return str(folder / "{agent}.csv")
