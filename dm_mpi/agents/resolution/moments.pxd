# The moments of regressors: a weight, the mean, and the M × M covariance, side by side.
# They are kept about the mean, so that a far origin costs no digits.

from libc.math cimport sqrt


cdef inline void pool(
    double* moments, double weight, const double* mean, const double* covariance, Py_ssize_t dim
) noexcept:
    # Add a group to `moments`. A single sample has NULL for its covariance.
    cdef Py_ssize_t m, n
    cdef double* own_mean = moments + 1
    cdef double* own = own_mean + dim
    cdef double share = weight / (moments[0] + weight), between
    moments[0] += weight
    for m in range(dim):
        for n in range(m, dim):
            between = (1 - share) * (mean[m] - own_mean[m]) * (mean[n] - own_mean[n])
            if covariance != NULL:
                between += covariance[m * dim + n]
            own[m * dim + n] += share * (between - own[m * dim + n])
    for m in range(dim):
        own_mean[m] += share * (mean[m] - own_mean[m])

cdef inline void write_metric(double* metric, const double* moments, Py_ssize_t dim) noexcept:
    # Its first row is the mean, and the rest is the covariance's triangular factor (Cholesky).
    cdef Py_ssize_t m, n, j
    cdef const double* covariance = moments + 1 + dim
    cdef double* factor = metric + dim
    cdef double rest, pivot = 0
    for m in range(dim):
        metric[m] = moments[1 + m]
        for n in range(m, dim):
            rest = covariance[m * dim + n]
            for j in range(m):
                rest -= factor[j * dim + m] * factor[j * dim + n]
            if n == m:  # a regressor that is constant, or repeats the others, adds nothing
                pivot = sqrt(rest) if rest > 1e-13 * covariance[m * dim + m] else 0
            factor[m * dim + n] = rest / pivot if pivot > 0 else 0
