"""The files that a killed mpirun leaves behind.

Open MPI 5 keeps them in a folder named after its process id. Ids come round again, and the mpirun
that finds its folder taken ends at once: "The PMIx server's listener thread failed to start".
"""

import os
import shutil

# The first of these that is set says where the folder is.
_PLACES = ("PRTE_MCA_prte_tmpdir_base", "TMPDIR", "TEMP", "TMP")


def remove_leftovers() -> None:
    """In the process that is about to become mpirun. Whoever had its id before has ended."""
    place = next(filter(None, map(os.environ.get, _PLACES)), "/tmp")
    shutil.rmtree(f"{place}/ompi.{os.getpid()}", ignore_errors=True)
