"""`check` is `run` with other defaults."""

from collections.abc import Mapping
from typing import Any

from dm_mpi.errors import InputError

DEFAULTS: dict[str, Any] = {
    "rule": "plurality",
    "adapt": "rls",
    "against": "neighbors",
    "intercept": True,
    "distance": "prediction",
    "resolution": "auto",
    "neighbors": 6,
    "memory": "auto",
}
_GIVES_WAY_TO = {
    "resolution": ("alpha", "beta"),
    "neighbors": ("topology", "radius"),
    "memory": ("forgetting",),
}


def with_check_defaults(given: Mapping[str, Any]) -> dict[str, Any]:
    """The settings `given`, and each default that does not contradict them."""
    given = {name: value for name, value in given.items() if value is not None}
    if not given.keys() & {"data", "resume"}:
        raise InputError("check needs a table of readings, as in: dm-mpi check readings.csv")
    usual = {
        name: value
        for name, value in DEFAULTS.items()
        if not given.keys() & _GIVES_WAY_TO.get(name, ())
    }
    if given.get("adapt", "rls") != "rls":
        usual.pop("memory", None)
    return given if "resume" in given else usual | given
