# The distance and the resolution that an agent holds: its own fields, or else the run's settings.

from dm_mpi.agents.kernel cimport Rows, Work, at, rows, whole_square


cdef struct Ruler:
    Rows resolution
    Rows metric  # M + 1 rows L, with LᵀL the mean of uᵀu
    double beta


cdef inline Ruler ruler(object block) except *:
    cdef Ruler result = Ruler(Rows(NULL, 0), Rows(NULL, 0), block.settings.beta)
    if block.settings.auto_resolution:
        result.resolution = rows(block.state["resolution"])
    if block.settings.prediction_distance:
        result.metric = rows(block.state["metric"])
    return result

cdef inline double beta_of(Ruler ruler, Py_ssize_t k) noexcept:
    if ruler.resolution.data == NULL:
        return ruler.beta
    return at(ruler.resolution, k)[0] * at(ruler.resolution, k)[0]

cdef inline double* metric_of(Ruler ruler, Py_ssize_t k) noexcept:
    # NULL stands for the distance between coefficients.
    return NULL if ruler.metric.data == NULL else at(ruler.metric, k)

cdef inline double predicted_square(
    const double* metric, const double* a, const double* b, Py_ssize_t dim
) noexcept:
    # ‖L(a − b)‖²: the mean square difference between two models' predictions.
    cdef Py_ssize_t row, m
    cdef double total = 0, gap
    for row in range(dim + 1):
        gap = 0
        for m in range(max(row - 1, 0), dim):
            gap += metric[row * dim + m] * (a[m] - b[m])
        total += gap * gap
    return total

cdef inline double square_in(
    Work work, const double* metric, const double* a, const double* b
) except? -1:
    if metric == NULL:
        return whole_square(work, a, b)
    return predicted_square(metric, a, b, work.dim)
