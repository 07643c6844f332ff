"""The interface of an attack."""

from collections.abc import Mapping
from typing import ClassVar
from weakref import WeakValueDictionary

from dm_mpi.agents.fields import Shape
from dm_mpi.attacks.liars import Liars
from dm_mpi.attacks.messages import LiarMessages

DEFINED: WeakValueDictionary[str, type["Attack"]] = WeakValueDictionary()
"""By module:Class, since a class from a notebook or a function cannot be imported."""


class Attack(Liars):
    """What all the liars do. An annotated number, truth value or text is a parameter for --set."""

    keeps_per_link: ClassVar[Mapping[str, Shape]] = {}
    """What a liar remembers about each neighbour, starting at zero. `messages[name]` has it."""

    def lie(self, messages: LiarMessages) -> None:
        """Rewrite the liars' messages of one exchange. No row may depend on another."""
        raise NotImplementedError("an attack must define lie(self, messages)")

    def __init_subclass__(cls) -> None:
        DEFINED[f"{cls.__module__}:{cls.__qualname__}"] = cls
