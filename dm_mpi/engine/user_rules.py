"""Find the rule that a scenario names, and check that it can run."""

import importlib
import sys
from pathlib import Path
from types import ModuleType

from dm_mpi.agents import runner
from dm_mpi.agents.block import Settings
from dm_mpi.agents.rule import Rule
from dm_mpi.agents.rules import BUILT_IN, Anchor, Plurality
from dm_mpi.errors import InputError
from dm_mpi.scenario import Scenario


def rule_name(rule: str | type) -> str:
    """The text that finds this rule again."""
    if isinstance(rule, type):
        known = [name for name, kind in BUILT_IN.items() if kind is rule]
        return known[0] if known else f"{rule.__module__}:{rule.__qualname__}"
    where, _, name = rule.rpartition(":")
    return f"{Path(where).absolute()}:{name}" if where.endswith(".py") else rule


def rule_class(rule: str | type) -> type[Rule]:
    kind: object = rule
    if isinstance(rule, str):
        if rule in BUILT_IN:
            return BUILT_IN[rule]
        where, _, name = rule.rpartition(":")
        kind = getattr(_module(where, rule), name, None)
        if kind is None:
            raise InputError(f"--rule {rule}: {where} has no class {name!r}. Check its name.")
    if not (isinstance(kind, type) and issubclass(kind, Rule)):
        raise InputError(f"--rule {rule_name(rule)} must be a subclass of dm_mpi.Rule.")
    return kind


def _module(where: str, rule: str) -> ModuleType:
    """A module by name, or a file. As for a script, its folder comes first on the path."""
    folder, name = Path.cwd(), where
    if where.endswith(".py"):
        folder, name = Path(where).absolute().parent, Path(where).stem
        if not Path(where).is_file():
            raise InputError(f"--rule {rule}: there is no file {where}. Check the path.")
    sys.path.insert(0, str(folder))
    try:
        if not where.endswith(".py"):
            return importlib.import_module(name)
        from importlib.util import module_from_spec, spec_from_file_location

        spec = spec_from_file_location(f"dm_mpi_rule_{name}", Path(where).absolute())
        assert spec is not None
        assert spec.loader is not None
        module = sys.modules[spec.name] = module_from_spec(spec)
        spec.loader.exec_module(module)
        return module
    except (Exception, SystemExit) as error:
        cure = "Run from the module's folder, or give its path as --rule FILE.py:Class."
        raise InputError(f"--rule {rule} cannot be loaded. {_explained(error, cure)}") from error
    finally:
        sys.path.remove(str(folder))


def _explained(error: BaseException, cure: str) -> str:
    import traceback

    if isinstance(error, SyntaxError):
        return f"{error.filename}:{error.lineno}: {error.msg}."
    frames = traceback.extract_tb(error.__traceback__)[1:]
    theirs = [frame for frame in frames if "importlib" not in frame.filename]
    if theirs:
        last = [frame for frame in theirs if frame.filename == theirs[0].filename][-1]
        return f"{last.filename}:{last.lineno}: {type(error).__name__}: {error}"
    return f"{error}. {cure}"


def make_rule(kind: type[Rule], settings: Settings, scenario: Scenario) -> Rule:
    title = kind.__name__
    try:
        rule = object.__new__(kind)
        rule.settings = settings
        kind.__init__(rule)
    except Exception as error:
        raise InputError(
            f"{title}() failed. {_explained(error, 'It gets no arguments.')}"
        ) from error
    if kind._steps is Rule._steps and "update" not in runner.overridden(rule):
        raise InputError(
            f"{title} has no method update(self, me, heard). It must return the new w."
        )
    if rule.adapts_from not in ("psi", "w"):
        raise InputError(f'{title}.adapts_from must be "psi" or "w", not {rule.adapts_from!r}.')
    if isinstance(rule, Anchor) and settings.anchor is None:
        raise InputError(f"{title} follows an anchor. Add --anchor ID.")
    if scenario.until_settled and not isinstance(rule, Plurality):
        raise InputError(f"--until-settled needs --rule plurality or a subclass, not {title}.")
    if scenario.ranks_per_agent > 1 and not vars(kind).get("sliceable"):
        raise InputError(
            f"--ranks-per-agent cannot slice {title}. Sum over coordinates only with me.total(), "
            "and then say `sliceable = True` in the class."
        )
    return rule
