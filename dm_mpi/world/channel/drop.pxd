from dm_mpi.agents.compiled cimport CompiledStep
from dm_mpi.agents.kernel cimport Links


cdef class Drop(CompiledStep):
    cdef object viewed
    cdef Links sent, heard
    cdef unsigned char* arrived
    cdef int* agents
    cdef int exchange

    cdef void run(self, int i, int first, int last) except *
    cdef void decide(self, int i, int k, int start, int stop) noexcept
