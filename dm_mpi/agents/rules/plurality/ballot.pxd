# The scalars of a plurality message. They lie side by side in a table's row, in this order.

from dm_mpi.agents.kernel cimport Rows, at


cdef struct Ballot:
    double sender
    # The tree
    double term        # the iteration at which the root claimed its place
    double root
    double stamp       # the root's latest heartbeat to have come this far
    double depth
    double parent      # the sender itself, where it has none
    # Up the tree: about the sender's subtree
    double complete    # whether all of it, and all its neighbours, know of this root
    double height
    double counted     # agents with data
    double cold        # those of them whose ψ is still on its way
    double mass        # the weight of row 0
    double evicted     # the most that any other row can have lost
    # Down the tree, with w: the root's ruling
    double locked      # whether row 0 collects the supporters of w
    double winner_count
    double runner_up_count
    double slack

cdef struct Notes:  # kept, never sent
    double silence     # iterations since the stamp advanced
    double fresh_depth # its depth then
    double tenure      # iterations under this root
    double slowness    # the factor on its waits that its links have shown to be needed
    # The root's alone
    double whole       # whether a complete census has arrived in this term
    double lead        # iterations for which the row at `rival` has had more agents than row 0
    double held        # iterations for which w has stayed near `mark`
    double usual_counted, usual_winner  # the census that has come most often meanwhile,
    double usual_votes                  # and by how much, as in Boyer and Moore's majority vote


cdef inline Ballot* ballot(Rows table, Py_ssize_t row) noexcept:
    return <Ballot*>at(table, row)

cdef inline Notes* notes(Rows table, Py_ssize_t row) noexcept:
    return <Notes*>at(table, row)

cdef inline bint same_root(Ballot* a, Ballot* b) noexcept:
    return a.term == b.term and a.root == b.root

cdef inline double kernel(double square, double beta) noexcept:
    # The biweight. Under it, the midpoint of two groups √β apart is no resting place for w.
    return (1 - square / beta) * (1 - square / beta) if square < beta else 0
