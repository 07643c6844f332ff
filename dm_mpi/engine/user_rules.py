"""Find the rule that a scenario names."""

import importlib
import sys
import sysconfig
from pathlib import Path
from types import ModuleType

from dm_mpi.agents.rules import RULES
from dm_mpi.agents.rules.base import Rule
from dm_mpi.comm.communicator import Communicator
from dm_mpi.errors import InputError


def rule_name(rule: str | type) -> str:
    """The text that finds this rule again."""
    if isinstance(rule, type):
        path = f"{rule.__module__}:{rule.__qualname__}"
        return next((name for name in RULES if RULES[name] == path), path)
    where, _, name = rule.rpartition(":")
    return f"{Path(where).absolute()}:{name}" if where.endswith(".py") else rule


def rule_class(rule: str | type) -> type[Rule]:
    kind: object = rule
    if isinstance(rule, str):
        where, _, name = RULES.get(rule, rule).rpartition(":")
        module = importlib.import_module(where) if rule in RULES else _module(where, rule)
        kind = getattr(module, name, None)
        if kind is None:
            raise InputError(f"--rule {rule}: {where} has no class {name!r}. Check its name.")
    if not (isinstance(kind, type) and issubclass(kind, Rule)):
        raise InputError(f"--rule {rule_name(rule)} must be a subclass of dm_mpi.Rule.")
    return kind


def _module(where: str, rule: str) -> ModuleType:
    """A module by name, or a file. Its folder comes before all but Python's own modules."""
    folder, name = Path.cwd(), where
    is_pythons = where in sys.stdlib_module_names or where == "test"
    if is_pythons and Path(f"{where}.py").is_file():
        where += ".py"
    if where.endswith(".py"):
        folder, name = Path(where).absolute().parent, Path(where).stem
        if not Path(where).is_file():
            raise InputError(f"--rule {rule}: there is no file {where}. Check the path.")
    # NumPy imports `random` only when asked, and must not get a random.py beside the rule.
    first = [sysconfig.get_path("stdlib"), str(folder)]
    sys.path[:0] = first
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
        raise InputError(f"--rule {rule} cannot be loaded. {explained(error, cure)}") from error
    finally:
        for entry in first:
            sys.path.remove(entry)


def explained(error: BaseException, cure: str) -> str:
    import traceback

    if isinstance(error, SyntaxError):
        return f"{error.filename}:{error.lineno}: {error.msg}."
    frames = traceback.extract_tb(error.__traceback__)[1:]
    theirs = [frame for frame in frames if "importlib" not in frame.filename]
    if theirs:
        last = [frame for frame in theirs if frame.filename == theirs[0].filename][-1]
        return f"{last.filename}:{last.lineno}: {type(error).__name__}: {error}"
    return f"{error}. {cure}"


def same_rule_everywhere(rule: str | type, comm: Communicator) -> type[Rule]:
    """Collective. Each rank finds the class for itself."""
    kind = comm.patiently(lambda: rule_class(rule))
    assert kind is not None
    return kind
