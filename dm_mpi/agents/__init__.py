"""What agents compute. Nothing here sees MPI, a file, the whole graph or a true model."""
