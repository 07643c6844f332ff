"""A rule of one's own: follow the strongest model that any agent observes.

mpirun -n 4 python -m dm_mpi.run --rule examples/strongest.py:Strongest
"""

import numpy as np

from dm_mpi import Agent, Heard, Rule


class Strongest(Rule):
    keeps = {"strength": ()}  # one number for each agent, beside psi and w
    sends = ("w", "strength")
    sliceable = True  # the only sum over coordinates is me.total

    def update(self, me: Agent, heard: Heard) -> np.ndarray:
        best = np.argmax(heard.strength)
        # Hearsay fades with each hop, so a claim dies out when its source does.
        hearsay = 0.998 * heard.strength[best]
        own = me.total(me.psi**2)
        me.strength = max(own, hearsay)
        return me.psi if own >= hearsay else heard.w[best]
