"""Stand between the user and an mpirun: pass on signals and output, and see that the job ends."""

import ctypes
import os
import select
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

import psutil

from dm_mpi.cli.leftovers import remove_leftovers
from dm_mpi.cli.output import unwritten
from dm_mpi.comm.milestones import TOKEN, Milestones
from dm_mpi.errors import RunError

_PR_SET_PDEATHSIG = 1
_TICK_S = 0.05
_LONGEST_END_S = 30.0


class Supervisor:
    """`terminate` is the signal by which this mpirun lets its ranks write a last checkpoint."""

    def __init__(self, ranks: int, terminate: signal.Signals) -> None:
        self._ranks, self._terminate = ranks, terminate
        self._milestones = Milestones()
        self._interrupted = False
        self._unfinished_line = b""
        self._output_error: OSError | None = None

    def run(self, command: Sequence[str], env: dict[str, str], patience: float) -> int:
        """The job's exit status. Its ranks have `patience` seconds to start."""
        # In a session of its own, mpirun hears Ctrl-C once. Twice, it would leave its ranks behind.
        self._job = job = subprocess.Popen(
            command,
            env=env | {TOKEN: self._milestones.token},
            stdout=subprocess.PIPE,
            start_new_session=True,
            preexec_fn=before_exec,
        )
        assert job.stdout is not None
        with job.stdout, self._passing_signals_on():
            try:
                self._follow(job.stdout.fileno(), patience)
                status = job.poll()
            finally:
                stop(job)
        if self._interrupted:
            return 128 + signal.SIGINT
        if status:
            return status if status > 0 else 128 - status
        if self._output_error:
            print(f"dm-mpi: {unwritten(self._output_error)}", file=sys.stderr)
            return 1
        if self._milestones.status is not None:
            return self._milestones.status
        if not self._milestones.joined:
            how = f"within {patience:g} s" if status is None else "before mpirun ended"
            raise RunError(
                f"the {self._ranks} ranks did not all start {how} (`dm-mpi doctor` may tell why; "
                "if they are only slow, raise --timeout)"
            )
        print(
            "dm-mpi: the ranks were lost before the job was done. Finish it with --resume DIR.",
            file=sys.stderr,
        )
        return 1

    def _follow(self, output: int, patience: float) -> None:
        """Until mpirun ends or outstays its time, counted in ticks so that Ctrl-Z takes none."""
        starting = ending = 0.0
        sources = [output]
        while starting < patience and ending < _LONGEST_END_S:
            ended = self._job.poll() is not None
            if select.select(sources, [], [], 0 if ended else _TICK_S)[0]:
                if chunk := os.read(output, 2**16):
                    self._relay(chunk)
                else:
                    sources = []
            elif ended:
                break
            else:
                starting += _TICK_S * (not self._milestones.joined)
                ending += _TICK_S * (self._milestones.status is not None or self._interrupted)
        self._write(self._unfinished_line)

    def _relay(self, chunk: bytes) -> None:
        lines, end, self._unfinished_line = (self._unfinished_line + chunk).rpartition(b"\n")
        self._write(self._milestones.take_from(lines + end))

    def _write(self, output: bytes) -> None:
        """Whatever becomes of its words, the job goes on to write its folder."""
        try:
            while output and sys.stdout is not None:
                output = output[os.write(1, output) :]
        except BrokenPipeError:  # as after `| head`
            pass
        except OSError as error:
            self._output_error = error

    @contextmanager
    def _passing_signals_on(self) -> Iterator[None]:
        handlers = {
            signal.SIGINT: self._interrupt,
            signal.SIGHUP: self._interrupt,
            signal.SIGTERM: self._ask_to_end,
            signal.SIGUSR1: self._ask_to_end,
            signal.SIGTSTP: self._suspend,
        }
        if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:  # under nohup
            del handlers[signal.SIGHUP]
        earlier = {number: signal.signal(number, handle) for number, handle in handlers.items()}
        try:
            yield
        finally:
            for number, handler in earlier.items():
                signal.signal(number, handler)

    def _interrupt(self, *_: object) -> None:
        if self._milestones.live:
            self._milestones.live = False  # a second Ctrl-C does not wait
            self._ask_to_end()
        elif not self._interrupted:
            self._interrupted = True
            self._job.send_signal(signal.SIGINT)

    def _ask_to_end(self, *_: object) -> None:
        if not self._interrupted:
            self._job.send_signal(self._terminate)

    def _suspend(self, *_: object) -> None:
        """Ctrl-Z. The terminal reaches only this process, and mpirun only ranks on other hosts."""
        here = [process for process in _descendants(self._job) if _is_python(process)]
        reached_by_mpirun = self._milestones.joined and len(here) < self._ranks
        _send(signal.SIGSTOP, here)
        if reached_by_mpirun:
            self._job.send_signal(signal.SIGTSTP)
        os.kill(os.getpid(), signal.SIGSTOP)  # returns after `fg` or `bg`
        _send(signal.SIGCONT, here)
        if reached_by_mpirun:
            self._job.send_signal(signal.SIGCONT)


def stop(process: subprocess.Popen[bytes]) -> None:
    """End a process that leads a session, and all that it started. Gently at first."""
    if process.poll() is not None:
        return
    started = _descendants(process)
    for number in (signal.SIGTERM, signal.SIGKILL):
        if process.poll() is None:
            os.killpg(process.pid, number)
            with suppress(subprocess.TimeoutExpired):
                process.wait(5)
    _send(signal.SIGKILL, started)


def _descendants(process: subprocess.Popen[bytes]) -> list[psutil.Process]:
    with suppress(psutil.Error):
        return list(psutil.Process(process.pid).children(recursive=True))
    return []


def _is_python(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        return bool(process.exe() == psutil.Process().exe())
    return False


def _send(number: signal.Signals, processes: list[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.send_signal(number)


def before_exec() -> None:
    """In a new process that may become mpirun."""
    remove_leftovers()
    # Even SIGKILL, which cannot be passed on, must not leave the job running.
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
