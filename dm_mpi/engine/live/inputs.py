"""Whether --data is live or a sample log, and what that rules out. Only the root asks."""

from dataclasses import replace
from pathlib import Path

from dm_mpi.errors import InputError
from dm_mpi.options.broker_url import is_url
from dm_mpi.options.live import USUAL_TICK_S
from dm_mpi.options.option import given
from dm_mpi.scenario import Scenario


def source_of(scenario: Scenario) -> str | None:
    """Its key in `SOURCES`, "ticks" or "log". None for any other data."""
    data = scenario.data
    if is_url(data) or (scenario.tick and isinstance(data, str) and "{agent}" in data):
        return "ticks"
    if isinstance(data, str):
        from dm_mpi.formats.streams.sample_log import log_files

        if log_files(Path(data)):
            return "log"
    for name in given(scenario, "tick", "publish"):
        raise InputError(
            f"{name} is for a run that follows the clock. Give --data "
            "'mqtt://HOST:PORT/sensors/{agent}', or named pipes as 'DIR/{agent}' with --tick."
        )
    return None


def completed(scenario: Scenario, has_graph: bool) -> tuple[Scenario, list[str]]:
    """For live data or a log: with the tick, and what else goes without saying."""
    if not has_graph and scenario.neighbors is not None:
        raise InputError(
            "Live data do not say who the sensors are, or whose neighbours. Give --positions, a "
            "table of their names and places, or --topology."
        )
    for name in given(scenario, "time_column", "agent_column", "every", "where", "trials"):
        raise InputError(f"{name} is for a table. Live readings count when they arrive: drop it.")
    if scenario.ranks_per_agent > 1:
        raise InputError("Live data have one reader for each agent. Leave out --ranks-per-agent.")
    if source_of(scenario) == "ticks":
        return replace(scenario, tick=scenario.tick or USUAL_TICK_S), []
    return _as_logged(scenario)


def _as_logged(scenario: Scenario) -> tuple[Scenario, list[str]]:
    from dm_mpi.formats.streams.sample_log import LogReader

    folder = Path(scenario.data)
    log = LogReader(folder)
    if log.contents is None or log.last < log.first:
        raise InputError(f"The sample log {folder} holds no whole row. Give another.")
    if scenario.out is not None and folder.resolve().parent == Path(scenario.out).resolve():
        raise InputError("--out is the folder of the live run itself. Give another.")
    tick, target, regressors = log.contents
    lacking = {scenario.target or target} - {target} | set(scenario.regressors) - set(regressors)
    if lacking:
        raise InputError(
            f"The sample log {folder} does not hold {min(lacking)!r}. Give the live run's "
            "--target and --regressors, or its scenario.toml as --config."
        )
    notes = ["A sample log announces nothing: --publish was left out."] * bool(scenario.publish)
    if log.first > 1:
        notes.append(
            f"The log has been pruned, so iteration 1 is the live run's {log.first:,}, and the "
            "agents started afresh there."
        )
    return replace(scenario, tick=tick, target=target or None, publish=None), notes
