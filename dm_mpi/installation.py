"""Which copy of the package runs, whatever lies in the working folder.

`python -m` searches that folder first. A random.py there would replace Python's own, and a checkout
that was never compiled would replace the copy that pip installed from it.
"""

import os
import sys
from importlib.machinery import EXTENSION_SUFFIXES

from dm_mpi.errors import InputError

# pathlib would import more modules before `guard_imports` has made that safe.
PACKAGE = os.path.dirname(os.path.realpath(__file__))
IN_CHECKOUT = os.path.exists(os.path.join(PACKAGE, os.pardir, "setup.py"))


def is_compiled() -> bool:
    names = os.listdir(os.path.join(PACKAGE, "agents"))
    return any(name.endswith(EXTENSION_SUFFIXES[0]) for name in names)


def compile_cure() -> str:
    if IN_CHECKOUT:
        setup = os.path.join(os.path.dirname(PACKAGE), "launch", "setup")
        return f"Run {setup}, or `pip install -e .` in the checkout."
    return "Install dm-mpi again with this Python: `pip install --force-reinstall`."


def require_compiled() -> None:
    if not is_compiled():
        elsewhere = " To use an installed copy, work in another folder." if IN_CHECKOUT else ""
        raise InputError(f"{PACKAGE} is not compiled for this Python. {compile_cure()}{elsewhere}")


def python_command() -> list[str]:
    """The words that start a Python which finds this same copy of the package."""
    return [sys.executable] if _in_working_folder() else [sys.executable, "-P"]


def guard_imports() -> None:
    """In `python -m dm_mpi.ANYTHING`, search the working folder last."""
    # While Python looks for the module, argv holds "-m" in place of its name.
    if sys.argv[:1] != ["-m"] or not sys.orig_argv[-len(sys.argv)].startswith("dm_mpi."):
        return
    if not sys.flags.safe_path and _is_working_folder(sys.path[0]):
        del sys.path[0]
        if _in_working_folder() and not is_compiled():
            _hand_over()
    if _is_working_folder(os.curdir):
        sys.path.append(os.getcwd())


def _hand_over() -> None:
    """Start again as the installed copy, if there is one."""
    specs = (finder.find_spec("dm_mpi", None) for finder in sys.meta_path)
    origin = next((spec.origin for spec in specs if spec), None)
    if origin is None or os.path.samefile(origin, os.path.join(PACKAGE, "__init__.py")):
        return
    from dm_mpi.comm.launch_facts import is_first

    if is_first():
        note = f"dm-mpi: {PACKAGE} is not compiled, so {os.path.dirname(origin)} runs instead."
        print(note, file=sys.stderr, flush=True)
    os.execv(sys.executable, [sys.executable, "-P", *sys.orig_argv[1:]])


def _in_working_folder() -> bool:
    return _is_working_folder(os.path.dirname(PACKAGE))


def _is_working_folder(path: str) -> bool:
    try:
        return os.path.samefile(path, os.getcwd())
    except OSError:  # it has been removed
        return False
