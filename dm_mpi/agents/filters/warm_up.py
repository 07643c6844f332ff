"""How far an agent has come from its start at zero: its `progress`, from 0 to 1."""

import cython
from cython.cimports.dm_mpi.agents.counter import stream, uniform
from cython.cimports.dm_mpi.agents.kernel import at, dot, rows, sum_over_group, words, work
from cython.cimports.dm_mpi.agents.resolution.ruler import beta_of, metric_of, ruler
from cython.cimports.libc.math import sqrt

from dm_mpi.agents import draws
from dm_mpi.agents.block import Block, Settings
from dm_mpi.agents.fields import VECTOR, Shape

WARM = 1 - 0.05
"""An agent is warm once less than 5% of its starting error should be left."""

_PROBE = cython.declare(cython.int, draws.PROBE)


def probe_fields(settings: Settings) -> dict[str, Shape]:
    """For a gradient filter. Regressors that are not white may teach it some directions slowly."""
    return {} if settings.white else {"probe": VECTOR}


class WarmUp:
    def __init__(self, block: Block, probes: bool) -> None:
        state = block.state
        self.block, self.work, self.psi = block, work(block), rows(state["psi"])
        self.count, self.progress = rows(state["samples"]), rows(state["progress"])
        self.probes = probes
        if self.probes:
            self.probe, self.keys = rows(state["probe"]), words(block.keys)
        self.first_coordinate, self.ruler = block.coordinates.start, ruler(block)
        self.share = 1.0 / block.settings.dim

    def advance(
        self, k: cython.int, u: cython.p_double, step: cython.double, gain: cython.double
    ) -> cython.int:
        progress = at(self.progress, k)
        if self.probes:
            progress[0] = self._probed(k, u, step)
        else:
            progress[0] += (1 - progress[0]) * max(0.0, gain) * self.share
        return 0

    def _probed(self, k: cython.int, u: cython.p_double, step: cython.double) -> cython.double:
        """Let the step also act on a made-up error, of length 1 at first, and see what is left."""
        probe, psi, dim = at(self.probe, k), at(self.psi, k), self.work.dim
        if at(self.count, k)[0] == 1:
            for m in range(dim):
                probe[m] = uniform(stream(self.keys[k], 0, _PROBE), self.first_coordinate + m) - 0.5
            length = sqrt(self._whole_dot(probe, probe))
            for m in range(dim):
                probe[m] /= length
        change = step * self._whole_dot(u, probe)
        for m in range(dim):
            probe[m] -= change * u[m]
        # Far from zero, more must be gone: warm means that under √β / 2 is left.
        far: cython.double = 1
        if metric_of(self.ruler, k) == cython.NULL and beta_of(self.ruler, k) > 0:
            far = max(1.0, self._whole_dot(psi, psi) / (100 * beta_of(self.ruler, k)))
        progress: cython.double = 1 - sqrt(self._whole_dot(probe, probe) * far)
        return progress

    def _whole_dot(self, a: cython.p_double, b: cython.p_double) -> cython.double:
        product: cython.double = dot(a, b, self.work.dim)
        sum_over_group(self.work, cython.address(product), 1)
        return product
