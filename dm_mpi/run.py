"""`mpirun -n 80 python -m dm_mpi.run [FLAGS]`: the same program as `dm-mpi run`."""

import sys

from dm_mpi.cli.main import call

if __name__ == "__main__":
    sys.exit(call("run", sys.argv[1:]))
