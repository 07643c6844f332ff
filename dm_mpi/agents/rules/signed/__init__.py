"""The signed rule: every agent counts everyone's signed votes for itself.

`votes` has their form and their signatures, `relay` spreads them, and `tally` decides.
"""
