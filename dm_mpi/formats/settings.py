"""Scenario files: the settings of a run as TOML."""

from difflib import get_close_matches
from pathlib import Path
from typing import Any

from dm_mpi.errors import InputError
from dm_mpi.formats.record import FORMAT
from dm_mpi.formats.toml import read_toml
from dm_mpi.options.option import converted, flag
from dm_mpi.scenario import FROM_PYTHON, HEADINGS, OPTIONS

_GROUPS = {title.replace(" ", "_") for title in (*HEADINGS, "placement", "faults")}
"""The headings of --help, in this release or an earlier one."""


def read_settings(path: Path) -> dict[str, Any]:
    """Fields for a Scenario. An input is sought beside the file first, then from here."""
    entries = list(read_toml(path).items())
    settings: dict[str, Any] = {}
    for key, value in entries:
        name = key.strip().lstrip("-").lower().replace("-", "_").replace(" ", "_")
        if name in _GROUPS and isinstance(value, dict):  # the headings of --help, as tables
            entries += value.items()
        elif name == "format":
            if value != FORMAT:
                raise InputError(
                    f"{path} has format {value!r}, and this dm_mpi reads format {FORMAT}. "
                    "Upgrade dm_mpi to use it."
                )
        elif name not in OPTIONS:
            close = get_close_matches(name, OPTIONS, 1)
            hint = f"Did you mean {close[0]}?" if close else "The keys are the flags of --help."
            raise InputError(f"{path}: there is no setting {key!r}. {hint}")
        elif name in settings:
            raise InputError(f"{path} gives {name} twice. Keep one.")
        else:
            settings[name] = _value(path, name, value)
    if all(isinstance(value, dict) for _, value in entries):
        raise InputError(
            f"{path} holds no setting. Write one, such as mu = 0.01, or leave out --config."
        )
    return settings


def _value(path: Path, name: str, value: Any) -> Any:
    kind = OPTIONS[name].kind
    if kind == "drift" and isinstance(value, bool):
        return value
    try:
        value = converted(name, OPTIONS[name], value)
        if kind == "source" and not isinstance(value, str):
            raise InputError(f"{name} must be a path in quotes.")
    except InputError as error:
        raise InputError(f"{path}: {str(error).replace(flag(name), name, 1)}") from None
    if name in ("topology", "positions", "data") and value != FROM_PYTHON:
        fixed = Path(value.partition("{agent}")[0] + "_").parent if "{agent}" in value else value
        if (path.parent / fixed).exists():
            return str(path.parent / value)
    return value
