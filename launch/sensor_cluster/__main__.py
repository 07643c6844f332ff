"""Check the scenario on the host, so that a mistake starts no container, and then run it."""

import os
import signal
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from dm_mpi.cli import flags
from dm_mpi.engine.checkpoint import resumed_scenario
from dm_mpi.engine.problem import read_problem
from dm_mpi.errors import InputError, RunError
from dm_mpi.formats.folder import claim_folder
from dm_mpi.formats.record import SETTINGS
from dm_mpi.options.broker_url import is_url
from dm_mpi.options.option import flag
from dm_mpi.scenario import Scenario
from sensor_cluster import demonstration
from sensor_cluster.compose import Cluster, Plan
from sensor_cluster.image import find_compose, provide_image, say
from sensor_cluster.mounts import JOB, Files, modules_of

USUAL_SENSORS, MOST_USUAL_RANKS = 4, 80


def _parser() -> flags.Parser:
    parser = flags.Parser(
        prog="launch/cluster",
        usage="launch/cluster [--containers C] [-n RANKS] [--live] [FLAGS]",
        description="Run on a cluster of sensor containers, and remove them afterwards.",
        epilog="FLAGS are those of `launch/local --help`. DM_MPI_BASE names the base image.",
        allow_abbrev=False,
    )
    parser.add_argument(
        "--containers",
        type=int,
        default=os.environ.get("DM_MPI_CONTAINERS") or None,
        metavar="C",
        help=f"sensor containers, at most one for each rank (default: {USUAL_SENSORS})",
    )
    parser.add_argument(
        "-n",
        type=int,
        default=os.environ.get("DM_MPI_RANKS") or None,
        metavar="RANKS",
        help=f"MPI ranks in all (default: one for each agent, up to {MOST_USUAL_RANKS})",
    )
    parser.add_argument(
        "--live",
        action="store_true",
        help="check made-up weather stations over MQTT for two minutes, while one starts to drift",
    )
    parser.add_argument("--build-only", action="store_true", help="build the image, and stop")
    return parser


def main(argv: Sequence[str]) -> int:
    options, rest = _parser().parse_known_args(argv)
    for name, count in (("--containers", options.containers), ("-n", options.n)):
        if count is not None and count < 1:
            raise InputError(f"{name} must be at least 1, not {count}.")
    scenario = demonstration.scenario_of(rest) if options.live else flags.parse(rest)
    if options.build_only:
        find_compose()
        provide_image(options.live)
        return 0
    if scenario.resume is not None:
        scenario = resumed_scenario(scenario)
    _refuse_streams(scenario)
    if not options.live and (is_url(scenario.data) or scenario.publish):
        raise InputError(
            "The containers' network reaches no broker but that of --live. For your own broker, "
            "use `dm-mpi run` or `dm-mpi check`."
        )
    modules = modules_of(scenario)
    ranks = options.n or scenario.ranks_per_agent
    needs_stations = options.live and scenario.resume is None
    with tempfile.TemporaryDirectory() as place:
        tried = demonstration.with_stations(scenario, Path(place)) if needs_stations else scenario
        problem = read_problem(tried, ranks, ranks)
    wanted = options.n or ((options.containers or USUAL_SENSORS) if options.live else None)
    sensors, ranks = _counts(
        options.containers, wanted, problem.config.size, scenario.ranks_per_agent
    )

    cluster = Cluster(find_compose())
    is_new = scenario.resume is None and not (scenario.out and Path(scenario.out).exists())
    folder = _folder(scenario, is_new)
    with cluster.cleaned_up(folder, is_new):
        if needs_stations:
            problem = read_problem(demonstration.with_stations(scenario, folder), ranks, ranks)
        mounts = Files(problem, folder, cluster.scratch).by_sensor(modules, sensors, ranks)
        image = provide_image(options.live)
        if not scenario.quiet:
            say(f"starting {ranks} ranks in {sensors} sensors, {cluster.name}-sensor-0 and on")
        words = _flags_inside(scenario, folder)
        others = demonstration.commands(scenario) if options.live else {}
        is_live = problem.config.source == "ticks"
        plan = Plan(image, ranks, words, scenario.timeout, folder, mounts, others, is_live)
        status = cluster.run(plan)
    if status in (0, 1, 2):
        return status
    cure = f" Finish the run with --resume {folder}" if (folder / SETTINGS).exists() else ""
    raise RunError(f"a rank or a container was lost (status {status}).{cure}")


def _refuse_streams(scenario: Scenario) -> None:
    """These inputs are read twice: here, and in the root's sensor."""
    for name in ("topology", "positions", "data"):
        path = getattr(scenario, name)
        if path and (Path(path).is_fifo() or Path(path).is_char_device()):
            raise InputError(f"{flag(name)} {path} can be read only once. Save it to a file.")


def _counts(sensors: int | None, ranks: int | None, agents: int, group: int) -> tuple[int, int]:
    if ranks is None:
        owners = max(MOST_USUAL_RANKS // group, -(-(sensors or 1) // group))
        ranks = min(agents, owners) * group
    if sensors is not None and sensors > ranks:
        raise InputError(
            f"--containers {sensors} is more than the {ranks} ranks could fill. "
            f"Give {ranks} or fewer."
        )
    return sensors or min(USUAL_SENSORS, ranks), ranks


def _folder(scenario: Scenario, is_new: bool) -> Path:
    if scenario.resume is not None:
        return Path(scenario.resume).resolve()
    out = None if scenario.out is None else Path(scenario.out)
    if out and scenario.overwrite and not is_new and out.is_dir():
        return out.resolve()  # The earlier run stays until the new one has read its inputs.
    return claim_folder(out, overwrite=False).resolve()


def _flags_inside(scenario: Scenario, folder: Path) -> list[str]:
    switches = ("survive", "overwrite", "json", "no_report", "quiet")
    return [
        f"--config={JOB / SETTINGS}",
        f"--out={folder}" if scenario.resume is None else f"--resume={folder}",
        *(flag(name) for name in switches if getattr(scenario, name)),
    ]


if __name__ == "__main__":
    # A shell starts a background job deaf to SIGINT, but here it is how to stop one cleanly.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    with suppress(KeyboardInterrupt):
        try:
            sys.exit(main(sys.argv[1:]))
        except (InputError, RunError) as error:
            say(str(error))
            sys.exit(2 if isinstance(error, InputError) else 1)
    sys.exit(130)
