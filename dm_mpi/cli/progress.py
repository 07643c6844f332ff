"""A progress bar, for a person at a terminal."""

from typing import Any

from dm_mpi.comm.launch_facts import terminal


class Bar:
    """It draws nothing unless standard error reaches a terminal."""

    def __init__(self, unit: str, wanted: bool = True) -> None:
        self.unit, self.wanted = unit, wanted
        self._bar: Any = None

    def __call__(self, done: int, total: int | None, remark: str) -> None:
        if self._bar is None:
            screen = terminal() if self.wanted else None
            if screen is None:
                self.wanted = False
                return
            from tqdm import tqdm

            count = "{percentage:3.0f}%|{bar:20}| {n}/{total}" if total else "{n}"
            times = "{elapsed}<{remaining}" if total else "{elapsed}"
            layout = f"{count} {self.unit} [{times}]{{postfix}}"
            self._bar = tqdm(
                total=total,
                initial=done,
                leave=False,
                file=screen,
                bar_format=layout,
                miniters=1,
            )
        self._bar.set_postfix_str(remark, refresh=False)
        self._bar.update(done - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None
