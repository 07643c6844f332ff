"""What launch/cluster does on the host. What runs in the containers is in launch/container.

The head's `mpirun` starts a stand-in for each rank, which runs the rank in its sensor over SSH.
The ranks then talk directly by TCP. Only the head's start-up script is root, to lend the ranks'
user the run's folder.
"""
