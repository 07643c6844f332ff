# Order statistics. Each function rearranges the values that it is given; none may be NaN.


cdef inline double nth(double* values, Py_ssize_t count, Py_ssize_t n) noexcept:
    # The n-th least value, from 0, by Hoare's selection. None before it is then greater.
    cdef Py_ssize_t low = 0, high = count - 1, left, right
    cdef double pivot
    while low < high:
        pivot, left, right = values[n], low, high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while pivot < values[right]:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        if right < n:
            low = left
        if n < left:
            high = right
    return values[n]

cdef inline double median(double* values, Py_ssize_t count) noexcept:
    cdef Py_ssize_t j
    cdef double upper = nth(values, count, count // 2), lower = values[0]
    if count % 2:
        return upper
    for j in range(1, count // 2):
        lower = max(lower, values[j])
    return (lower + upper) / 2
