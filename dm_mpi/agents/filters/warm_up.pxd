from dm_mpi.agents.kernel cimport Rows, Work
from dm_mpi.agents.resolution.ruler cimport Ruler


cdef class WarmUp:
    cdef object block
    cdef Work work
    cdef Rows psi, count, progress, probe
    cdef unsigned long long* keys
    cdef bint probes
    cdef Py_ssize_t first_coordinate
    cdef Ruler ruler
    cdef double share

    cdef int advance(self, int k, double* u, double step, double gain) except -1
    cdef double _probed(self, int k, double* u, double step) except? -1
    cdef double _whole_dot(self, double* a, double* b) except? -1
