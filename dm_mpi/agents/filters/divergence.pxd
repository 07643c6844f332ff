# When a filter's update would diverge.

from libc.math cimport fabs

from dm_mpi.agents.filters.adapt cimport Fit


cdef inline bint too_large(double value) noexcept:
    return not fabs(value) < 1e140  # below this, squares can still be summed

cdef inline bint overflows(double step, Fit* fit) noexcept:
    return not (step * fit.error) * (step * fit.error) * fit.power < 1e140 * 1e140

cdef inline bint keeps_growing(double* memory, double step, double d, Fit* fit) noexcept:
    # A step multiplies the error along u by 1 − μ‖u‖². A few large factors do no harm.
    # `memory` holds their recent product, and the largest reading so far.
    memory[0] = max(memory[0], 1.0) * fabs(1 - step * fit.power)
    memory[1] = max(memory[1], fabs(d))
    return memory[0] > 500 or (step * fit.power > 2 and fabs(fit.error) > 1e3 * memory[1])
