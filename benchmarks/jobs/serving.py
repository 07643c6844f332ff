"""How a job hears its request and gives its answer: as two JSON files, named as arguments."""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

Answer = dict[str, Any]


def serve(work: Callable[..., Answer], is_root: bool = True) -> None:
    answer = work(**json.loads(Path(sys.argv[1]).read_text()))
    if is_root:
        Path(sys.argv[2]).write_text(json.dumps(answer))


def peak_bytes() -> int:
    # Not ru_maxrss, which a process inherits from the one that started it.
    return 1024 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
