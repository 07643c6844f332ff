from dm_mpi.agents.compiled cimport CompiledStep
from dm_mpi.agents.filters.warm_up cimport WarmUp
from dm_mpi.agents.kernel cimport Rows, Work, dot, sum_over_group


cdef struct Fit:
    double error  # d − uψ
    double power  # ‖u‖²


cdef class Adapt(CompiledStep):
    cdef object block, advice
    cdef Work work
    cdef WarmUp warm_up
    cdef double* mu
    cdef Rows sample, psi, w, count, progress, diverged_at, stop_at
    cdef bint from_w, w_follows, stops
    cdef int w_starts_at
    cdef double step, gain

    cdef void run(self, int i, int first, int last) except *
    cdef int update(self, int k, double* psi, double d, double* u) except -1


cdef inline Fit* fit(Work work, double* psi, double d, double* u) except NULL:
    # The result lies in the scratch, where a rank group sums it.
    cdef double* sums = work.squares
    sums[0], sums[1] = dot(u, psi, work.dim), dot(u, u, work.dim)
    sum_over_group(work, sums, 2)
    sums[0] = d - sums[0]
    return <Fit*>sums
