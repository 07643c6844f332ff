# Counter-based random draws: a pure function of a key, the iteration, a purpose and an index.
# The mixing function is that of SplitMix64 (Steele, Lea and Flood, 2014).

cdef inline unsigned long long mix(unsigned long long x) noexcept:
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9ULL
    x = (x ^ (x >> 27)) * 0x94D049BB133111EBULL
    return x ^ (x >> 31)

cdef inline unsigned long long bits(unsigned long long stream, unsigned long long index) noexcept:
    return mix(stream + (index + 1) * 0x9E3779B97F4A7C15ULL)

cdef inline unsigned long long stream(
    unsigned long long key, unsigned long long iteration, unsigned long long purpose
) noexcept:
    return bits(key, iteration << 6 | purpose)

cdef inline double uniform(unsigned long long stream, unsigned long long index) noexcept:
    return <long long>(bits(stream, index) >> 11) * (1.0 / 9007199254740992.0)
