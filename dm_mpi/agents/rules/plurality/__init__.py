"""The plurality rule: a spanning tree, a census up it, and a ruling down it.

i is the iteration, and R the resolution. docs/plurality.md says why the rule is right.

The tree
--------

A claim is a pair (term, root). A later term outranks an earlier one; within a term the lower
index does. Every agent starts with the claim (0, itself). In each iteration an agent:

1. Starts afresh if its state is impossible: a term or stamp from the future, a depth above i, or a
   counter that is negative or no number. It does so before sending.
2. Adopts the best claim that it hears, if that outranks its own.
3. If it is that claim's root, sets `stamp` = i. Otherwise it takes the newest stamp among the
   neighbours with its claim, and as parent the one of least depth. The present parent wins a tie.
4. Claims (i, itself) if its stamp has not advanced for 40 + 4·√depth iterations.
5. Copies its parent's ruling: w, `locked`, both counts and the slack.

The census
----------

A row is a count, a centroid, and the mean square distance from it. Each agent builds its table anew
in every iteration, from its own ψ, if it has had a sample, and from its children's rows. A child is
a neighbour that has the same claim, names this agent as parent, and is one deeper. A row is added
in the first of these ways that applies:

1. Once the ruling is `locked`, a row within R of w joins row 0, the supporters. Their centroid is
   weighted by count·(1 − d²/R²)², where d is the distance from w.
2. It merges with the nearest other row, if that is within R and the merged mean square stays within
   R²/4.
3. It takes a free row. If there is none, the least count is first taken from every row but row 0,
   and from the newcomer, and is added to the slack (Misra and Gries, 1982).

With the table go the subtree's height, its number of agents with data, how many of those are not
yet warm (`filters/warm_up.py`), and whether it is complete: every member has held the
claim for three iterations, and hears no other.

The ruling
----------

At first the root takes as w the row with most agents at or near it, keeping its choice on a tie. It
locks once a complete census has arrived and nine in ten agents are warm. From then on w is the
centroid of row 0, which is a mean shift towards the densest point nearby. One other row takes over
only after it has had more agents than row 0 for 10 iterations running, or if row 0 is empty.

With `--until-settled` the root waits until, for 2·height + 50 iterations, no row has led, w has
stayed within R/10, and the agents that are not warm have been fewer than half the margin. It then
freezes w (where links come and go, on a census that has come most often) and announces a stop at
the first multiple of 20 past i + height. An announcement from any neighbour is final. A stopped
agent adapts no more, but goes on sending.
"""
