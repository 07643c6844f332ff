# --baseline: what two series were like, side by side, over a first stretch.

from libc.math cimport sqrt


cdef struct Baseline:  # kept for each link. An agent's link to itself describes its own readings.
    double since    # the iteration of the first pair of readings
    double count
    double own_mean
    double their_mean
    double own_squares  # about the mean
    double their_squares


cdef inline bint is_learnt(Baseline* link, int i, double length) noexcept:
    # A pair that starts late takes its own first stretch.
    return i > length and i >= link.since + 0.75 * length and link.count >= 3

cdef inline void learn(Baseline* link, int i, double own, double theirs) noexcept:
    cdef double own_gap = own - link.own_mean, their_gap = theirs - link.their_mean
    if link.count == 0:
        link.since = i
    link.count += 1
    link.own_mean += own_gap / link.count
    link.their_mean += their_gap / link.count
    link.own_squares += own_gap * (own - link.own_mean)
    link.their_squares += their_gap * (theirs - link.their_mean)

cdef inline double spread_ratio(Baseline* link) noexcept:
    # The neighbour's spread over one's own, or 1 if either was constant.
    if link.own_squares > 0 and link.their_squares > 0:
        return sqrt(link.their_squares / link.own_squares)
    return 1

cdef inline double as_own(Baseline* link, double theirs) noexcept:
    # The neighbour's reading, given the mean and the spread of one's own.
    return link.own_mean + (theirs - link.their_mean) / spread_ratio(link)
