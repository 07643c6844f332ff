"""The flags of a run, made from the fields of Scenario."""

import argparse
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from dm_mpi.errors import InputError
from dm_mpi.options import check
from dm_mpi.options.broker_url import without_password
from dm_mpi.options.option import Option, assignment, flag
from dm_mpi.scenario import DEFAULTS, HEADINGS, OPTIONS, Scenario, replaced_by

_EXAMPLES = """examples:
  mpirun -n 80 python -m dm_mpi.run                 the paper's experiment, a rank per agent
  dm-mpi run -n 4 --rule plurality --until-settled  the most observed model, then stop
  dm-mpi run --rule anchor --anchor 10 --models 4   follow one agent
  dm-mpi run -n 2 --trials 100                      success rates
  dm-mpi run --positions sites.csv --neighbors 5 --data readings.csv --target wind \\
      --regressors regional_wind --rule plurality --adapt rls --resolution 0.45

exit status: 0 for a finished run, agreed or not; 2 for bad input; 1 for a failure"""


class Parser(argparse.ArgumentParser):
    """A mistake raises InputError, so that one rank reports it."""

    def error(self, message: str) -> NoReturn:
        from difflib import get_close_matches

        unknown = message.partition("unrecognized arguments: ")[2].split("=")[0].split()[:1]
        close = get_close_matches("".join(unknown), self._option_string_actions, 1)
        hint = f"Did you mean {close[0]}?" if close else "--help lists the flags."
        raise InputError(f"{without_password(message)}. {hint}")


def parser(checks: bool = False) -> Parser:
    result = Parser(
        prog="dm-mpi run",
        usage="dm-mpi run [-n RANKS] [FLAGS]\n       mpirun -n RANKS python -m dm_mpi.run [FLAGS]",
        description=textwrap.fill(
            "Agents sense data from unknown models, talk only to their neighbours, and agree on "
            "one model. The number of ranks never changes the result.",
            79,
        ),
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        argument_default=argparse.SUPPRESS,
        allow_abbrev=False,
        add_help=False,
    )
    if checks:
        result.add_argument("readings", nargs="?", metavar="READINGS", help=argparse.SUPPRESS)
    result.add_argument("-h", "--help", action="store_true", help="show this help")
    result.add_argument(
        "-n", type=int, metavar="RANKS", help="start mpirun with so many ranks (default: no MPI)"
    )
    result.add_argument(
        "--config", metavar="FILE", help="TOML with any of the settings below; flags override it"
    )
    for title, options in HEADINGS.items():
        group = result.add_argument_group(title)
        for name, spec in options.items():
            usual = check.DEFAULTS.get(name, DEFAULTS[name]) if checks else DEFAULTS[name]
            group.add_argument(flag(name), **_keywords(spec, usual))
    return result


def _keywords(spec: Option, default: Any) -> dict[str, Any]:
    if spec.kind == "switch":
        return {"action": "store_true", "help": spec.text}
    usual = f"{default:g}" if isinstance(default, float) else default
    text = spec.text + ("" if default in (None, ()) else f" (default: {usual})")
    by_kind: dict[str, dict[str, Any]] = {
        "int": {"type": int},
        "float": {"type": float},
        "steps": {"type": float},
        "drift": {"type": float, "nargs": "?", "const": True},
        "choice": {"choices": spec.choices, "metavar": "|".join(spec.choices)},
        "repeated": {"action": "append"},
        "names": {"action": "append"},
    }
    return {"metavar": spec.metavar, "help": text} | by_kind.get(spec.kind, {})


def given(argv: Sequence[str], checks: bool = False) -> dict[str, Any]:
    """The flags that `argv` gives, by name, with `help`, `n` and `config` among them."""
    flags = vars(parser(checks).parse_args(argv))
    if "readings" in flags and flags.setdefault("data", flags["readings"]) != flags["readings"]:
        raise InputError("READINGS and --data both give the readings. Give one of them.")
    return flags


def parse(argv: Sequence[str], checks: bool = False) -> Scenario:
    """`checks` asks for the defaults of `dm-mpi check`."""
    settings = settings_of(given(argv, checks))
    return Scenario(**check.with_check_defaults(settings) if checks else settings)


def settings_of(flags: dict[str, Any]) -> dict[str, Any]:
    """Fields for a Scenario: these flags, over those of their --config file."""
    stored: dict[str, Any] = {}
    if "config" in flags:
        from dm_mpi.formats.settings import read_settings

        stored = read_settings(Path(flags["config"]))
        for name in replaced_by(flags):
            stored.pop(name, None)
        if "rule" in flags:
            _change_rule(stored, flags["rule"], flags.get("attack", stored.get("attack")))
        if "set" in flags:  # of two values for one parameter, the later counts
            flags["set"] = [*stored.get("set", ()), *flags["set"]]
    return stored | {name: value for name, value in flags.items() if name in OPTIONS}


def _change_rule(stored: dict[str, Any], rule: str, attack: str | None) -> None:
    """Take out of a file's settings what is only for another rule than this."""
    from dm_mpi.agents.parameters import parameters
    from dm_mpi.experiments.combinations import class_of, parameters_of_other_plugins, takes

    if rule.rpartition(":")[2] == stored.get("rule", "").rpartition(":")[2]:
        return  # the same, perhaps by another path
    for name in filter(stored.get, ("anchor", "until_settled")):
        if not takes(class_of("rule", rule), name):
            del stored[name]
    if "set" in stored and "rule" in stored:
        others = {*parameters_of_other_plugins(), *parameters(class_of("attack", attack))}
        stored["set"] = [text for text in stored["set"] if assignment(text)[0] in others]
