#!/usr/bin/env bash
# Run on a Slurm cluster. Activate the environment that holds dm-mpi, then:
#
#   sbatch launch/slurm.sbatch [FLAGS]
#   sbatch launch/slurm.sbatch --resume runs/slurm-JOB
#
# The ranks are started by the MPI library's own mpirun. To have srun start them, name its MPI
# plugin: DM_MPI_SRUN=pmix sbatch ... See docs/clusters.md.
#
#SBATCH --job-name=dm-mpi
#SBATCH --ntasks=80
#SBATCH --time=01:00:00
# Two minutes before the time is up, SIGTERM asks for a last checkpoint.
#SBATCH --signal=B:TERM@120
# Started afresh, the job would find its folder taken. Continue it with --resume.
#SBATCH --no-requeue
set -euo pipefail

command -v dm-mpi >/dev/null || {
    echo "dm-mpi is not on PATH: activate its environment before calling sbatch." >&2
    exit 1
}

# These come first, so that FLAGS override them. A resumed run has its own.
flags=(--out "runs/slurm-$SLURM_JOB_ID" --checkpoint-every 10000 "$@")
for word in "$@"; do
    case $word in --resume | --resume=*) flags=("$@") ;; esac
done

if [ -z "${DM_MPI_SRUN:-}" ]; then
    exec dm-mpi run -n "$SLURM_NTASKS" "${flags[@]}"
fi

# Given SIGTERM, srun would kill the ranks. Have Slurm deliver it to them instead.
trap 'scancel --signal=TERM "$SLURM_JOB_ID"' TERM
OPENBLAS_NUM_THREADS=1 srun --mpi="$DM_MPI_SRUN" --kill-on-bad-exit \
    python -P -m dm_mpi.run "${flags[@]}" &
job=$!
# A signal cuts a wait short. Waiting again gives the job's own status.
while kill -0 $job 2>/dev/null; do wait $job || true; done
wait $job
