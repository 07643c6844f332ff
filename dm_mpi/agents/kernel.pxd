# What every compiled step is made of: views of a block's arrays, and small vector operations.
# A step takes its views once, when it is built, and keeps the block alive.
# Give a type to any local that holds a comparison, as in `near: cython.bint = d < r`: Cython would
# otherwise make it a Python object, and the step several times slower.

from cpython.buffer cimport PyBUF_STRIDES, PyBUF_WRITE, PyBuffer_Release, PyObject_GetBuffer
from cpython.memoryview cimport PyMemoryView_FromMemory
from cpython.ref cimport PyObject
from libc.string cimport memmove


cdef extern from *:
    """
    typedef double dm_pair __attribute__((vector_size(16)));
    typedef double dm_loose_pair __attribute__((vector_size(16), aligned(8)));
    static const dm_pair dm_zero_or_one[2] = {{0, 0}, {1, 1}};
    #define dm_load(p) (*(const dm_loose_pair*)(p))
    #define dm_both(a, b) ((dm_pair){(a), (b)})
    #define dm_store(p, v) (*(dm_loose_pair*)(p) = (v))
    #define dm_first(v) ((v)[0])
    #define dm_second(v) ((v)[1])
    #define dm_factor(i) (dm_zero_or_one[i])
    #define dm_store_quotient(p, v, n) (*(dm_loose_pair*)(p) = (v) / (double)(n))
    static inline double dm_pair_sum(dm_pair v) { return v[0] + v[1]; }
    """
    # Two coordinates in one register, on any processor that GCC or Clang supports.
    ctypedef double Pair "dm_pair"
    Pair pair "dm_load" (const double* coordinates)
    Pair both "dm_both" (double first, double second)
    void store "dm_store" (double* target, Pair values)
    double first_of "dm_first" (Pair values)
    double second_of "dm_second" (Pair values)
    Pair zero_or_one "dm_factor" (Py_ssize_t which)
    double pair_sum "dm_pair_sum" (Pair values)
    void store_quotient "dm_store_quotient" (double* target, Pair values, Py_ssize_t divisor)


cdef struct Rows:  # one of a Fields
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
    bint all_heard  # the same, and no message is ever dropped
    PyObject* group_sum
    double** points
    double* squares
    double* weights
    double* more_squares

cdef struct Sum:
    Pair points
    Py_ssize_t count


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
    cdef bint plane = block.dim == 2 and block.group_sum is None and weigh is None
    cdef Work result = Work(
        block.dim,
        plane,
        plane and block.inboxes[0].heard is block.links,
        NULL,
        <double**>doubles(block.scratch[0]),
        doubles(block.scratch[1]),
        doubles(block.scratch[2]),
        doubles(block.scratch[3]),
    )
    group_sum = block.group_sum
    if group_sum is not None:
        result.group_sum = <PyObject*>group_sum
    return result

cdef inline Work in_plane(Work work, bint all_heard) noexcept:
    # A hot step is inlined for each case. The copy that gets this has the plane's as constants.
    work.dim, work.plane, work.all_heard, work.group_sum = 2, True, all_heard, NULL
    return work

cdef inline Py_ssize_t slot_of(Work work, Links heard, Py_ssize_t entry) noexcept:
    return entry if work.all_heard else heard.slot[entry]


cdef inline double* at(Rows field, Py_ssize_t row) noexcept:
    return field.data + row * field.stride

cdef inline double* either(Py_ssize_t which, double* if_one, double* if_zero) noexcept:
    # Of two fields of one row. A branch would be hard to predict.
    return if_zero + which * (if_one - if_zero)

cdef inline void copy(double* target, const double* source, Py_ssize_t count) noexcept:
    cdef Py_ssize_t m
    if count == 2:
        target[0], target[1] = source[0], source[1]
    elif count == 4:
        target[0], target[1], target[2], target[3] = source[0], source[1], source[2], source[3]
    elif count > 16:  # the C library chooses wide instructions at run time
        memmove(target, source, 8 * count)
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

cdef inline void add_scaled(double* sum, double factor, const double* x, Py_ssize_t dim) noexcept:
    cdef Py_ssize_t m
    if dim == 2:
        sum[0], sum[1] = sum[0] + factor * x[0], sum[1] + factor * x[1]
        return
    for m in range(dim):
        sum[m] += factor * x[m]

cdef inline double square(const double* a, const double* b, Py_ssize_t dim) noexcept:
    # ‖a − b‖², over the coordinates that this rank holds.
    cdef Py_ssize_t m
    cdef double total = 0
    if dim == 2:
        return pair_sum((pair(a) - pair(b)) * (pair(a) - pair(b)))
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

cdef inline void four_squares(
    double* squares, const double* centre, double** points, Py_ssize_t last, Py_ssize_t dim
) noexcept:
    # Each sum must wait for its last term, so make several side by side: up to points[last].
    cdef double *a = points[0]
    cdef double *b = points[1]
    cdef double *c = points[min(2, last)]
    cdef double *d = points[min(3, last)]
    cdef Pair ab = zero_or_one(0), cd = zero_or_one(0), gap
    cdef Py_ssize_t m
    for m in range(dim):
        gap = both(a[m], b[m]) - both(centre[m], centre[m])
        ab = ab + gap * gap
        gap = both(c[m], d[m]) - both(centre[m], centre[m])
        cd = cd + gap * gap
    store(squares, ab)
    if last >= 3:
        store(squares + 2, cd)
    elif last == 2:
        squares[2] = first_of(cd)

cdef inline int squares_to(
    Work work, const double* centre, double** points, Py_ssize_t count
) except -1:
    # work.squares[j] = ‖points[j] − centre‖², over all coordinates.
    cdef Py_ssize_t j = 0
    while work.dim > 2 and j + 1 < count:
        four_squares(work.squares + j, centre, points + j, count - j - 1, work.dim)
        j += 4
    for j in range(j, count):
        work.squares[j] = square(points[j], centre, work.dim)
    return sum_over_group(work, work.squares, count)


# A step that measures and averages over a neighbourhood does both in one loop, with what follows.
# In the plane they work in registers. Otherwise they go through the scratch, where a rank group
# sums the distances and a user's rule may replace the weights.

cdef inline double* measure(
    Work work, int which, double* centre, Rows field, Links heard, Py_ssize_t k
) except NULL:
    # Get ready to measure from `centre` to a field of k's messages. `which` is 0 or 1.
    # Returns a probe for `measured`: the centre itself, or else the squares.
    if work.plane:
        return centre
    work.squares = work.more_squares if which else work.squares
    squares_to(work, centre, work.points, gather(work, field, heard, k))
    return work.squares

cdef inline double measured(Work work, double* probe, Py_ssize_t j, const double* point) noexcept:
    # The square distance to the j-th message's field, which is at `point`.
    return square(point, probe, 2) if work.plane else probe[j]

cdef inline Sum empty_sum() noexcept:
    return Sum(zero_or_one(0), 0)

cdef inline void add_point(
    Work work, Sum* sum, Py_ssize_t j, double* point, Py_ssize_t counts
) noexcept:
    # `counts` is 0 or 1. It is a factor and not a branch, which would be hard to predict.
    if work.plane:
        sum.count += counts
        sum.points = sum.points + zero_or_one(counts) * pair(point)
    else:
        work.points[j], work.weights[j] = point, counts

cdef inline void weighted_mean(Work work, Sum* sum, double* mean, Py_ssize_t count) noexcept:
    # The mean of the points added, summed in agent order.
    cdef Py_ssize_t j, m, used = 0
    cdef double weight = 0
    cdef Pair total
    if work.plane:
        store_quotient(mean, sum.points, sum.count)
        return
    for j in range(count):
        if work.weights[j] != 0:
            work.points[used], work.weights[used] = work.points[j], work.weights[j]
            weight += work.weights[j]
            used += 1
    for m in range(0, work.dim - 1, 2):
        total = zero_or_one(0)
        for j in range(used):
            total = total + both(work.weights[j], work.weights[j]) * pair(work.points[j] + m)
        store(mean + m, total / both(weight, weight))
    if work.dim % 2:
        m = work.dim - 1
        mean[m] = 0
        for j in range(used):
            mean[m] += work.weights[j] * work.points[j][m]
        mean[m] /= weight
