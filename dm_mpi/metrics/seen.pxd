cdef struct Seen:  # one agent in one iteration; NaN for what it lacks
    double reading
    double predicted  # by its w
    double distance  # of ψ from w
    double resolution
    double warm  # whether ψ has come from its start at zero


cdef struct Spell:  # as spells.COLUMNS
    double agent
    double first
    double last
    double first_time
    double last_time
    double distance
    double from_start
    double samples
    double excess
    double swing
    double spread
    double stuck_at
    double stuck_from
    double stuck_time
    double lately
    double warm
    double ended_at


cdef struct Account:  # what the observer remembers of an agent
    Spell spell  # the open one, if its `first` is not 0
    double calm  # how long it has been back within the resolution
    double backed  # iterations within the resolution, in all
    double last_reading
    double read_at
    double read_time
    double repeats  # of the last reading
    double repeated_at  # when it first repeated
    double repeated_time
    double usual_error
    # Since the spell began: Welford's sums of the prediction p and its error e.
    double count
    double mean_p
    double mean_e
    double sum_pp
    double sum_pe
