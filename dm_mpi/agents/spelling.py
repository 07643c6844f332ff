"""Tell a rule's misspelt methods and declarations from helpers of its own.

A helper is something that the user's own code mentions.
"""

import inspect
import sys
from collections.abc import Iterator, Mapping, Sequence
from types import CodeType
from typing import Any

from dm_mpi.agents.declarations import is_built_in
from dm_mpi.agents.parameters import parameters
from dm_mpi.errors import InputError


def _users_members(kind: type) -> Iterator[tuple[str, Any]]:
    for base in kind.__mro__:
        if base is not object and not is_built_in(base):
            yield from vars(base).items()


def _code_of(member: Any) -> CodeType | None:
    inner = member.fget if isinstance(member, property) else member
    inner = getattr(inner, "__func__", inner)
    inner = inspect.unwrap(inner) if callable(inner) else inner
    return inner.__code__ if inspect.isfunction(inner) else None


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
        elif isinstance(constant, str | tuple):  # for getattr
            yield from [constant] if isinstance(constant, str) else map(str, constant)


def is_mentioned(kind: type, name: str) -> bool:
    """Whether another of the user's methods names it, or a function that one of them calls."""
    codes = [_code_of(member) for other, member in _users_members(kind) if other != name]
    named = {word for code in codes if code for word in _names(code)}
    module = getattr(sys.modules.get(kind.__module__), "__dict__", {})
    beside = [_code_of(module[word]) for word in named if inspect.isfunction(module.get(word))]
    return name in named or any(name in _names(code) for code in beside if code)


def takes(kind: type, name: str, arguments: str) -> bool:
    """Whether the method can be called with these, such as "me, heard"."""
    method = getattr(kind, name)
    bound = isinstance(inspect.getattr_static(kind, name), staticmethod | classmethod)
    try:
        inspect.signature(method).bind(*[None] * (len(arguments.split()) + (not bound)))
    except (TypeError, ValueError):
        return False
    return True


def where(kind: type, name: str) -> str:
    """`file:line: ` of a method, or else of the class, where that can be found."""
    if code := _code_of(inspect.getattr_static(kind, name, None)):
        return f"{code.co_filename}:{code.co_firstlineno}: "
    try:
        lines, start = inspect.getsourcelines(kind)
        inside = (n for n, line in enumerate(lines) if line.lstrip().startswith(f"{name} "))
        return f"{inspect.getfile(kind)}:{start + next(inside, 0)}: "
    except (OSError, TypeError):
        return ""


def check_spelling(kind: type, methods: Mapping[str, str], declarations: Sequence[str]) -> None:
    """Refuse what nothing uses, if it looks like something that the class does not define.

    `methods` gives the arguments of each.
    """
    members, known = dict(_users_members(kind)), {*methods, *declarations, *parameters(kind)}
    for name, member in members.items():
        if name.startswith("_") or name in known:
            continue
        from difflib import get_close_matches

        alike = declarations if isinstance(member, bool | str | tuple | list | dict) else []
        if _code_of(member):
            alike = [n for n in methods if takes(kind, name, methods[n])]
        close = get_close_matches(name.lower(), [n for n in alike if n not in members], 1, 0.8)
        if close and not is_mentioned(kind, name):
            raise InputError(
                f"{where(kind, name)}nothing uses {kind.__name__}.{name}. Did you mean "
                f"{close[0]}? If not, remove it, or begin its name with an underscore."
            )
