"""Make up a month of hourly wind readings from 30 weather stations, for docs/tutorial.md.

    python examples/make_station_data.py [DIR]

It writes stations.csv and readings.csv to DIR (default: stations). None of it was measured.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

HOURS = 31 * 24
EXPOSED = {
    "North Cape": (48.92, -4.55),
    "Seal Island": (48.55, -5.10),
    "West Point": (48.12, -4.95),
    "Gull Rock": (47.62, -4.45),
    "High Moor": (48.11, -3.17),
}
INLAND = [
    f"{tree}{place}"
    for place in ("ford", "field", "dale", "bury", "ton")
    for tree in ("Ash", "Elm", "Oak", "Pine", "Birch")
]
WITHOUT_DATA, WITH_OUTAGE = "Oakdale", "Elmford"


def make_stations(random: np.random.Generator) -> pd.DataFrame:
    """A station's wind is its `gain` times the region's, plus noise."""
    north, east = np.divmod(np.arange(len(INLAND)), 5)
    inland = np.column_stack([48.75 - 0.25 * north, -4.3 + 0.45 * east])
    inland += random.uniform(-1, 1, inland.shape) * (0.07, 0.14)
    places = np.vstack([inland, list(EXPOSED.values())]).round(3)
    gain = np.concatenate([random.normal(0.9, 0.07, len(INLAND)), random.normal(1.7, 0.1, 5)])
    columns = {"latitude": places[:, 0], "longitude": places[:, 1], "gain": gain}
    return pd.DataFrame({"station": [*INLAND, *EXPOSED], **columns})


def weather(random: np.random.Generator) -> NDArray[np.float64]:
    """An hourly series of mean 0 and variance 1 that changes over about a day."""
    smooth = np.convolve(random.normal(size=HOURS + 47), np.hanning(48), "valid")
    return np.asarray((smooth - smooth.mean()) / smooth.std())


def make_readings(stations: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    region = pd.DataFrame({"time": pd.date_range("2025-01-01", periods=HOURS, freq="h")})
    region["regional_wind"] = 6 * np.exp(0.35 * weather(random))
    region["regional_kelvin"] = 281 + 3 * weather(random)
    table = region.merge(stations[stations.station != WITHOUT_DATA], how="cross")
    table["wind"] = (table.gain * table.regional_wind + random.normal(0, 1, len(table))).clip(0)
    table["kelvin"] = table.regional_kelvin + random.normal(0, 0.5, len(table))
    # Gaps of both kinds: empty cells, and rows that were never logged.
    table.loc[random.random(len(table)) < 0.03, "wind"] = np.nan
    outage = (table.station == WITH_OUTAGE) & table.time.dt.day.between(10, 16)
    columns = ["station", "time", "wind", "regional_wind", "kelvin", "regional_kelvin"]
    return pd.DataFrame(table[~outage], columns=columns)


def main() -> None:
    parser = argparse.ArgumentParser(description="Make up the data of docs/tutorial.md.")
    parser.add_argument("folder", nargs="?", type=Path, default=Path("stations"), metavar="DIR")
    folder = parser.parse_args().folder
    random = np.random.default_rng(0)
    stations = make_stations(random)
    readings = make_readings(stations, random)
    try:
        folder.mkdir(parents=True)
    except OSError as error:
        parser.error(f"cannot make {folder}: {error.strerror}. Name a new folder.")
    stations.drop(columns="gain").to_csv(folder / "stations.csv", index=False)
    readings.to_csv(folder / "readings.csv", index=False, float_format="%.2f")
    print(f"Wrote {len(stations)} stations and {len(readings):,} readings to {folder}.")


if __name__ == "__main__":
    main()
