"""Which rank owns what, and the exchange. The only importer of mpi4py."""
