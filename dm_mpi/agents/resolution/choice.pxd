cimport cython


@cython.final
cdef class Choice:
    cdef object arrays
    cdef double* points
    cdef double* noise
    cdef double* squares
    cdef double* within
    cdef double* from_centre
    cdef double* spare
    cdef double* centre
    cdef Py_ssize_t width, count, start
    cdef double share_of_noise
    cdef bint most_are_sound

    cdef double resolution(self, Py_ssize_t count) noexcept
    cdef double _least(self) noexcept
    cdef double _half_radius(self) noexcept
    cdef double _group_radius(self, double least, double half) noexcept
    cdef void _count_within(self, double lowest, Py_ssize_t levels) noexcept
    cdef double _settled(self, double radius, double least, bint is_half) noexcept
    cdef double _flatness(self, double radius) noexcept
    cdef void _move_centre(self, double radius) noexcept
