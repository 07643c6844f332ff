"""How a mobile agent moves: towards its w, with the swarm, at a distance from its neighbours.

The paper only cites its law. This one is in the manner of Tu and Sayed, "Mobile Adaptive
Networks" (2011):

    v_k ← λ·clip((w_k − x_k) / 10, 1) + κ·g_k + γ·δ_k        x_k ← x_k + Δt·v_k

x is an agent's place and v its velocity. g is the swarm's velocity, estimated by diffusion with
step 0.5 and uniform weights. δ is the mean spring force towards the spacing r; at a distance
d < r it is 4r/d times stiffer. The pull towards w acts only once the agent is calm.
"""

import cython
import numpy as np
from cython.cimports.dm_mpi.agents.compiled import CompiledStep
from cython.cimports.dm_mpi.agents.kernel import (
    Links,
    Rows,
    Work,
    at,
    both,
    first_of,
    links,
    pair,
    pair_sum,
    rows,
    second_of,
    square,
    sum_over_group,
    work,
)
from cython.cimports.libc.math import sqrt

from dm_mpi.agents.block import Block
from dm_mpi.agents.fields import SCALAR, Shape

KEEPS: dict[str, Shape] = {"position": (2,), "heading": (2,), "calm": SCALAR}

SPACING = 3.0
LONGEST_STEP = 0.25
"""No agent moves further than this in one iteration."""

_PULL = cython.declare(cython.double, 0.3)  # λ
_FOLLOW = cython.declare(cython.double, 0.7)  # κ
_SPRING = cython.declare(cython.double, 1.0)  # γ
_TIME_STEP = cython.declare(cython.double, 0.2)  # Δt
_SPACING = cython.declare(cython.double, SPACING)  # r
_TOP_SPEED = cython.declare(cython.double, LONGEST_STEP / _TIME_STEP)
_NEAR = cython.declare(cython.double, 10)  # within this of the source, the pull fades
_CALM = cython.declare(cython.double, 25)


@cython.final
@cython.cclass
class Move(CompiledStep):
    """`heading` is an agent's estimate of the swarm's velocity.

    `calm` is 0 where p_k ≠ 1, and else one more than the least among the neighbours. So it
    reaches n only when all within n hops have agreed.
    """

    alive: object
    work: Work
    heard: Links
    their_position: Rows
    their_heading: Rows
    position: Rows
    heading: Rows
    velocity: Rows
    their_calm: Rows
    calm: Rows
    p: Rows
    w: Rows
    first_coordinate: cython.Py_ssize_t

    def __init__(self, block: Block) -> None:
        theirs, own = block.inboxes[0].messages, block.state
        velocity = np.zeros((block.size, 2))
        self.alive, self.velocity = (block, velocity), rows(velocity)
        self.work, self.heard = work(block), links(block.inboxes[0].heard)
        self.their_position, self.position = rows(theirs["position"]), rows(own["position"])
        self.their_heading, self.heading = rows(theirs["heading"]), rows(own["heading"])
        self.their_calm, self.calm = rows(theirs["calm"]), rows(own["calm"])
        self.p, self.w = rows(own["agreement"]), rows(theirs["w"])
        self.first_coordinate = block.coordinates.start

    @cython.cfunc
    def run(self, i: cython.int, first: cython.int, last: cython.int) -> cython.void:
        # An agent's roots and quotients wait for each other. In short loops, agents overlap.
        for k in range(first, last):
            self._follow_the_swarm(k)
        for k in range(first, last):
            if at(self.calm, k)[0] >= _CALM:  # setting off before they agree tears the swarm apart
                self._head_for_w(k)
        for k in range(first, last):
            x, v, g = at(self.position, k), at(self.velocity, k), at(self.heading, k)
            brake = _TOP_SPEED / max(_TOP_SPEED, sqrt(v[0] * v[0] + v[1] * v[1]))
            v_x, v_y = brake * v[0], brake * v[1]
            x[0], x[1] = x[0] + _TIME_STEP * v_x, x[1] + _TIME_STEP * v_y
            g[0], g[1] = (g[0] + v_x) / 2, (g[1] + v_y) / 2

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def _follow_the_swarm(self, k: cython.int) -> cython.void:
        """v = κ·g + γ·δ."""
        heard, x, calm = self.heard, at(self.position, k), at(self.calm, k)
        total = delta = both(0, 0)
        least_calm = calm[0]
        for link in range(heard.start[k], heard.stop[k]):
            row = heard.row[link]
            least_calm = min(least_calm, at(self.their_calm, row)[0])
            total = total + pair(at(self.their_heading, row))
            gap = pair(at(self.their_position, row)) - pair(x)
            distance = sqrt(pair_sum(gap * gap))
            if distance > 0:
                # A spring when stretched. Compressed, it stiffens without bound, or the swarm
                # would collapse at its source.
                stiffness = 1.0 if distance > _SPACING else 4 * _SPACING / distance
                force = stiffness * (distance - _SPACING)
                delta = delta + both(force, force) * gap / both(distance, distance)
        n_k = heard.stop[k] - heard.start[k]
        v, g = at(self.velocity, k), at(self.heading, k)
        g_x, g_y = first_of(total) / n_k, second_of(total) / n_k
        v[0] = _FOLLOW * g_x + _SPRING * first_of(delta) / max(n_k - 1, 1)
        v[1] = _FOLLOW * g_y + _SPRING * second_of(delta) / max(n_k - 1, 1)
        g[0], g[1] = g_x, g_y
        calm[0] = least_calm + 1 if at(self.p, k)[0] == 1 else 0

    @cython.cfunc
    @cython.inline
    def _head_for_w(self, k: cython.int) -> cython.void:
        """Add λ·clip((w − x) / 10, 1) to v."""
        x, v, goal = at(self.position, k), at(self.velocity, k), at(self.w, k)
        if self.work.dim < 2:  # the rest of its rank group has the other coordinate
            w, goal = goal[0], self.work.squares
            goal[0], goal[1] = 0, 0
            goal[self.first_coordinate] = w
            sum_over_group(self.work, goal, 2)
        pull = _PULL / max(_NEAR, sqrt(square(goal, x, 2)))
        v[0], v[1] = v[0] + pull * (goal[0] - x[0]), v[1] + pull * (goal[1] - x[1])
