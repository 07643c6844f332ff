# What every compiled step is made of: views of a block's arrays, and small vector operations.
# A step takes its views once, when it is built, and keeps the block alive.

from cpython.buffer cimport PyBUF_STRIDES, PyBUF_WRITE, PyBuffer_Release, PyObject_GetBuffer
from cpython.memoryview cimport PyMemoryView_FromMemory
from cpython.ref cimport PyObject


cdef struct Rows:  # one field of a table
    double* data
    Py_ssize_t stride

cdef struct Links:  # block.Neighbourhoods
    int* start
    int* stop
    int* row
    int* slot

cdef struct Work:  # scratch, as long as the largest neighbourhood
    Py_ssize_t dim
    bint plane  # M = 2, on one rank, with uniform weights
    PyObject* group_sum
    double** points
    double* squares
    double* weights

cdef struct Sum:
    double x
    double y
    double weight


cdef inline Rows rows(object array) except *:
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_STRIDES)
    cdef Rows result = Rows(<double*>view.buf, view.strides[0] // view.itemsize)
    PyBuffer_Release(&view)
    return result

cdef inline double* doubles(object array) except? NULL:
    return rows(array).data

cdef inline int* ints(object array) except? NULL:
    return <int*>rows(array).data

cdef inline unsigned char* flags(object array) except? NULL:
    return <unsigned char*>rows(array).data

cdef inline unsigned long long* words(object array) except? NULL:
    return <unsigned long long*>rows(array).data

cdef inline Links links(object heard) except *:
    return Links(ints(heard.start), ints(heard.stop), ints(heard.row), ints(heard.slot))

cdef inline Work work(object block, object weigh=None) except *:
    cdef Work result = Work(
        block.dim,
        block.dim == 2 and block.group_sum is None and weigh is None,
        NULL,
        <double**>doubles(block.scratch[0]),
        doubles(block.scratch[1]),
        doubles(block.scratch[2]),
    )
    group_sum = block.group_sum
    if group_sum is not None:
        result.group_sum = <PyObject*>group_sum
    return result

cdef inline Work in_plane(Work work) noexcept:
    # A hot step is inlined twice. The copy that gets this has M = 2 and G = 1 as constants.
    work.dim, work.plane, work.group_sum = 2, True, NULL
    return work


cdef inline double* at(Rows field, Py_ssize_t row) noexcept:
    return field.data + row * field.stride

cdef inline void copy(double* target, const double* source, Py_ssize_t count) noexcept:
    cdef Py_ssize_t m
    if count == 2:
        target[0], target[1] = source[0], source[1]
    elif count == 4:
        target[0], target[1], target[2], target[3] = source[0], source[1], source[2], source[3]
    else:
        for m in range(count):
            target[m] = source[m]

cdef inline double dot(const double* a, const double* b, Py_ssize_t dim) noexcept:
    cdef Py_ssize_t m
    cdef double total = 0
    if dim == 2:
        return a[0] * b[0] + a[1] * b[1]
    for m in range(dim):
        total += a[m] * b[m]
    return total

cdef inline double square(const double* a, const double* b, Py_ssize_t dim) noexcept:
    # ‖a − b‖², over the coordinates that this rank holds.
    cdef Py_ssize_t m
    cdef double total = 0
    if dim == 2:
        return (a[0] - b[0]) * (a[0] - b[0]) + (a[1] - b[1]) * (a[1] - b[1])
    for m in range(dim):
        total += (a[m] - b[m]) * (a[m] - b[m])
    return total

cdef inline int sum_over_group(Work work, double* partial, Py_ssize_t count) except -1:
    # Collective over an agent's rank group. With one rank for each agent it is nothing.
    if work.group_sum != NULL:
        (<object>work.group_sum)(PyMemoryView_FromMemory(<char*>partial, 8 * count, PyBUF_WRITE))
    return 0

cdef inline double whole_square(Work work, const double* a, const double* b) except? -1:
    # ‖a − b‖², over all coordinates.
    cdef double result = square(a, b, work.dim)
    sum_over_group(work, &result, 1)
    return result

cdef inline Py_ssize_t gather(Work work, Rows field, Links heard, Py_ssize_t k) noexcept:
    # Point work.points at a field of each message that agent k heard. Returns n_k.
    cdef Py_ssize_t j, count = heard.stop[k] - heard.start[k]
    cdef int* row = heard.row + heard.start[k]
    for j in range(count):
        work.points[j] = at(field, row[j])
    return count

cdef inline int squares_to(
    Work work, const double* centre, double** points, Py_ssize_t count
) except -1:
    # work.squares[j] = ‖points[j] − centre‖², over all coordinates.
    cdef Py_ssize_t j
    for j in range(count):
        work.squares[j] = square(points[j], centre, work.dim)
    return sum_over_group(work, work.squares, count)



# A step that measures and averages over a neighbourhood does both in one loop, with these four.
# In the plane they work in registers. Otherwise they go through the scratch, where a rank group
# sums the distances and a user's rule may replace the weights.

cdef inline int measure(
    Work work, const double* centre, Rows field, Links heard, Py_ssize_t k
) except -1:
    if work.plane:
        return 0
    return squares_to(work, centre, work.points, gather(work, field, heard, k))

cdef inline double measured(Work work, Py_ssize_t j, const double* a, const double* b) noexcept:
    # ‖a − b‖², which `measure` was asked for as the j-th.
    return square(a, b, 2) if work.plane else work.squares[j]

cdef inline void add_point(
    Work work, Sum* sum, Py_ssize_t j, double* point, double weight
) noexcept:
    if work.plane:
        sum.weight += weight
        sum.x += weight * point[0]
        sum.y += weight * point[1]
    else:
        work.points[j], work.weights[j] = point, weight

cdef inline void weighted_mean(Work work, Sum* sum, double* mean, Py_ssize_t count) noexcept:
    # The mean of the points added, summed in agent order.
    cdef Py_ssize_t j, m
    if work.plane:
        mean[0], mean[1] = sum.x / sum.weight, sum.y / sum.weight
        return
    for m in range(work.dim):
        mean[m] = 0
    for j in range(count):
        sum.weight += work.weights[j]
        for m in range(work.dim):
            mean[m] += work.weights[j] * work.points[j][m]
    for m in range(work.dim):
        mean[m] /= sum.weight
