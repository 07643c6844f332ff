cdef class CompiledStep:
    cdef void run(self, int i, int first, int last) except *
