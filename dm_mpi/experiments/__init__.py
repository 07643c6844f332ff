"""Sweeps over settings, and the few of them that `dm-mpi reproduce` runs."""
