#!/bin/bash
# Runs one calculation on several nodes, with a rank on each. The arguments are those of wtpm solve:
#
#     sbatch --nodes=16 mpi.sbatch big.fcidump.gz --states 3 --tol 1e-5
#
# Load the MPI module that make mpi was run with, and set WTPM if wtpm-mpi is not on the PATH.
# If your site's srun needs --mpi=pmix or --mpi=pmi2, set SLURM_MPI_TYPE to that.
# The files are named after the job. Submit it again under that name to go on, on any nodes.
#
#SBATCH --job-name=wtpm
#SBATCH --nodes=8
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=128
#SBATCH --mem=950G
#SBATCH --time=24:00:00
#SBATCH --open-mode=append
set -u

checkpoint=$SLURM_JOB_NAME.ckpt
options=(--checkpoint "$checkpoint" --json "$SLURM_JOB_NAME.json")
[[ -e $checkpoint ]] && options+=(--resume "$checkpoint")

# The run stops with a tenth of the time left, for its last checkpoint.
end=$(SLURM_TIME_FORMAT=%s squeue --noheader --jobs="$SLURM_JOB_ID" --Format=EndTime | tr -d ' ')
[[ $end =~ ^[0-9]+$ ]] && options+=(--max-time "$(((end - $(date +%s)) * 9 / 10))s")

# srun does not inherit --cpus-per-task in every version of Slurm.
exec srun --cpus-per-task="$SLURM_CPUS_PER_TASK" --export=ALL "${WTPM:-wtpm-mpi}" solve --checkpoint-every 1h "${options[@]}" "$@"
