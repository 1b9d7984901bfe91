#!/bin/bash
# Runs one calculation on several nodes, with a rank on each. The arguments are those of wtpm solve:
#
#     sbatch --nodes=16 mpi.sbatch big.fcidump.gz --states 3 --tol 1e-5
#
# Load the MPI module that make mpi was run with, and set WTPM_MPI if wtpm-mpi is not on the PATH.
# If your site's srun needs --mpi=pmix or --mpi=pmi2, set SLURM_MPI_TYPE to that.
# The files are named after the job, or wtpm-JOBID. Submit with that --job-name to go on, on any nodes.
#
#SBATCH --nodes=8
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=128
#SBATCH --mem=950G
#SBATCH --time=24:00:00
#SBATCH --open-mode=append
set -u

# A job without a name has that of this file, and the tasks of an array share theirs.
name=$SLURM_JOB_NAME
[[ $name == *.sbatch || $name == sbatch ]] && name=wtpm-${SLURM_ARRAY_JOB_ID:-$SLURM_JOB_ID}
name+=${SLURM_ARRAY_TASK_ID:+_$SLURM_ARRAY_TASK_ID}
checkpoint=$name.ckpt
options=(--checkpoint-every 1h --checkpoint "$checkpoint" --json "$name.json")

# A checkpoint takes the place of any other start.
arguments=("$@")
if [[ -e $checkpoint ]]; then
	arguments=()
	while (($#)); do
		case $1 in
		--start | --start-from) shift ;;
		--start=* | --start-from=*) ;;
		*) arguments+=("$1") ;;
		esac
		shift
	done
	arguments+=(--resume "$checkpoint")
fi

# The run stops with a tenth of the time left, for its last checkpoint.
end=$(SLURM_TIME_FORMAT=%s squeue --noheader --jobs="$SLURM_JOB_ID" --Format=EndTime | tr -d ' ')
[[ $end =~ ^[0-9]+$ ]] && options+=(--max-time "$(((end - $(date +%s)) * 9 / 10))s")

# srun would kill the ranks on a SIGTERM, so this script takes it. Slurm sends them their own.
trap : TERM

# srun does not inherit --cpus-per-task in every version of Slurm.
srun --cpus-per-task="$SLURM_CPUS_PER_TASK" --export=ALL "${WTPM_MPI:-wtpm-mpi}" solve "${options[@]}" "${arguments[@]}" &
step=$!
while kill -0 $step 2>/dev/null; do
	wait $step # a trap cuts it short
done
wait $step
