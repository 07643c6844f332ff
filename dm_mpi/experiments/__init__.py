"""The paper's experiments and the comparison of rules, which `dm-mpi reproduce` runs."""
