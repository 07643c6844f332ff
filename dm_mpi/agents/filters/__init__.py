"""How ψ adapts to an agent's own samples: eq. (4) and its kin, one to a file."""

FILTERS = {
    "lms": "dm_mpi.agents.filters.lms:LMS",
    "nlms": "dm_mpi.agents.filters.nlms:NLMS",
    "rls": "dm_mpi.agents.filters.rls:RLS",
}
