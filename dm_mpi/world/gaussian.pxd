# Counter-based Gaussian draws, by the ziggurat of Marsaglia and Tsang (2000).

from libc.math cimport exp, fabs, log, sqrt

from dm_mpi.agents.counter cimport bits, uniform


cdef struct Ziggurat:
    double width[257]
    double height[257]


cdef inline Ziggurat ziggurat() noexcept:
    # 256 layers of equal area under exp(−x²/2). The lowest includes the tail.
    cdef Ziggurat z
    cdef double tail = 3.6541528853610088, area = 0.00492867323399
    cdef int layer
    z.width[1], z.height[1] = tail, exp(-tail * tail / 2)
    z.width[0], z.height[0] = area / z.height[1], 0
    for layer in range(2, 256):
        z.height[layer] = z.height[layer - 1] + area / z.width[layer - 1]
        z.width[layer] = sqrt(-2 * log(z.height[layer]))
    z.width[256], z.height[256] = 0, 1
    return z

cdef inline double along_layer(Ziggurat* z, unsigned long long word) noexcept:
    # The low 8 bits choose a layer, and the high 53 a signed place along it.
    return (<long long>word >> 11) * (1.0 / 4503599627370496.0) * z.width[word & 255]

cdef inline double outside_core(Ziggurat* z, unsigned long long word) noexcept:
    # The 1% of draws that fall in a wedge or the tail. `word` seeds the further draws.
    cdef int layer, draw = 0
    cdef double x, beyond, height
    while True:
        layer, x = word & 255, along_layer(z, word)
        if fabs(x) < z.width[layer + 1]:
            return x
        while layer == 0:
            beyond = -log(1 - uniform(word, draw)) / z.width[1]
            if -2 * log(1 - uniform(word, draw + 1)) > beyond * beyond:
                return z.width[1] + beyond if x > 0 else -z.width[1] - beyond
            draw += 2
        height = z.height[layer] + uniform(word, 0) * (z.height[layer + 1] - z.height[layer])
        if height < exp(-x * x / 2):
            return x
        word = bits(word, 1)

cdef inline double gaussian(
    Ziggurat* z, unsigned long long stream, unsigned long long index
) noexcept:
    cdef unsigned long long word = bits(stream, index)
    cdef double x = along_layer(z, word)
    return x if fabs(x) < z.width[(word & 255) + 1] else outside_core(z, word)
