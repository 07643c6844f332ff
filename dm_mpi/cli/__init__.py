"""The dm-mpi command."""
