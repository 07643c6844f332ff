"""Find the code that a scenario names, and see that all ranks have the same."""

import importlib
import inspect
import sys
import sysconfig
import zlib
from collections.abc import Callable
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar

import numpy as np

from dm_mpi.agents.declarations import is_built_in
from dm_mpi.agents.mistakes import explained, nearest
from dm_mpi.agents.rules import RULES
from dm_mpi.agents.rules.base import Rule
from dm_mpi.comm.communicator import Communicator
from dm_mpi.errors import InputError

T = TypeVar("T")


def rule_name(rule: object) -> str:
    """The text that finds this rule again."""
    if not isinstance(rule, str):
        kind = rule if isinstance(rule, type) else type(rule)
        path = f"{kind.__module__}:{kind.__qualname__}"
        return next((name for name in RULES if RULES[name] == path), path)
    where, _, name = rule.rpartition(":")
    return f"{Path(where).absolute()}:{name}" if where.endswith(".py") else rule


def rule_class(rule: object) -> type[Rule]:
    kind = type(rule) if isinstance(rule, Rule) else rule
    if isinstance(rule, str):
        kind = registered(RULES[rule]) if rule in RULES else user_object("--rule", rule, "class")
    if not (isinstance(kind, type) and issubclass(kind, Rule)):
        raise InputError(f"--rule {rule_name(rule)} must be a subclass of dm_mpi.Rule.")
    return kind


def registered(path: str) -> Any:
    """A class of this package, by its module:Class."""
    module, _, name = path.partition(":")
    return getattr(importlib.import_module(module), name)


def user_object(flag: str, named: str, noun: str) -> object:
    """What a flag names as module:NAME or FILE.py:NAME."""
    where, _, name = named.rpartition(":")
    module = user_module(where, f"{flag} {named}")
    if (found := getattr(module, name, None)) is None:
        hint = nearest(name, dir(module)) or " Check its name."
        raise InputError(f"{flag} {named}: {where} has no {noun} {name!r}.{hint}")
    return found


def user_module(where: str, asked: str) -> ModuleType:
    """A module by name, or a file. Its folder comes before all but Python's own modules."""
    folder, name = Path.cwd(), where
    is_pythons = where in sys.stdlib_module_names or where == "test"
    if is_pythons and Path(f"{where}.py").is_file():
        where += ".py"
    if where.endswith(".py"):
        folder, name = Path(where).absolute().parent, Path(where).stem
        if not Path(where).is_file():
            raise InputError(f"{asked}: there is no file {where}. Check the path.")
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
        cure = f"Run from the module's folder, or give its path as {asked.split()[0]} FILE.py:NAME."
        raise InputError(f"{asked} cannot be loaded. {explained(error, cure)}") from error
    finally:
        for entry in first:
            sys.path.remove(entry)


def same_class_everywhere(find: Callable[[], type[T]], noun: str, comm: Communicator) -> type[T]:
    """Collective. Each rank finds the class for itself, so they must compare what they found."""
    kind = comm.patiently(find)
    if comm.size > 1:
        found = comm.allgather((rule_name(kind), _fingerprint(kind)))
        for rank, (name, fingerprint) in enumerate(found):
            if fingerprint != found[0][1]:
                other = "another version of it" if name == found[0][0] else name
                raise InputError(
                    f"Rank 0 has the {noun} {found[0][0]}, and rank {rank} has {other}. Give every "
                    "rank the same class, from the same file."
                ).on_every_rank()
    return kind


def _fingerprint(kind: type) -> list[object]:
    """Of each class that a user wrote: its file's checksum, and what it holds."""
    found: list[object] = []
    for base in kind.__mro__:
        found.append(base.__qualname__)
        if base is not object and not is_built_in(base):
            file = Path(getattr(sys.modules.get(base.__module__), "__file__", None) or "")
            text = file.read_bytes().replace(b"\r\n", b"\n") if file.is_file() else b""
            held = {name: item for name, item in vars(base).items() if not name.startswith("__")}
            found += [zlib.crc32(text), zlib.crc32(repr(contents(held)).encode())]
    return found


def contents(value: Any, depth: int = 6) -> object:
    """Plain values and code, without addresses or anything else that may differ for no reason."""
    if isinstance(value, int | float | str | bytes | None):
        return value
    if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
        return zlib.crc32(value.tobytes())
    inner: Any = ()
    if isinstance(value, dict):
        inner = sorted(((str(key), item) for key, item in value.items()), key=lambda pair: pair[0])
    elif isinstance(value, tuple):
        inner = value
    elif isinstance(value, FunctionType):
        closed = inspect.getclosurevars(value).nonlocals if value.__closure__ else {}
        # A list or a dictionary that a method closes over is more likely a log than a setting.
        fixed = {name: item for name, item in closed.items() if not isinstance(item, dict)}
        inner = value.__code__, value.__defaults__, fixed
    elif isinstance(value, CodeType):
        inner = value.co_code, value.co_names, value.co_consts
    return [contents(item, depth - 1) for item in inner] if depth else None
