#!/bin/bash
# Runs wtpm through as many time limits and pre-emptions as it needs. The arguments are
# those of wtpm solve:
#
#     sbatch requeue.sbatch big.fcidump.gz --states 3 --tol 1e-5
#
# The files are named after the job, or wtpm-JOBID. Submit with that --job-name to go on, perhaps with
# more memory or a tighter --tol. Set WTPM if wtpm is not on the PATH, and WTPM_WRITE_RATE to
# the MiB a second at which one node writes to this directory, if that is not 500.
#
#SBATCH --nodes=1
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=128
#SBATCH --mem=950G
#SBATCH --time=24:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
set -u

# A job without a name has that of this file, and the tasks of an array share theirs.
name=$SLURM_JOB_NAME
[[ $name == *.sbatch || $name == sbatch ]] && name=wtpm-${SLURM_ARRAY_JOB_ID:-$SLURM_JOB_ID}
name+=${SLURM_ARRAY_TASK_ID:+_$SLURM_ARRAY_TASK_ID}
checkpoint=$name.ckpt
result=$name.json

# Prints a field of this job, with times in seconds.
job() { SLURM_TIME_FORMAT=%s squeue --noheader --states=all --jobs="$SLURM_JOB_ID" --Format="$1" | tr -d ' '; }
saved_at() { stat -c %y "$checkpoint" 2>/dev/null; }
sweeps() { grep -s '"iterations"' "$result"; }
ended_with() { grep -qs "\"status\": \"$1\"" "$result"; }

# A tenth of the allocation is left for page tables and the checkpoint's file cache.
# If Slurm names no amount, wtpm finds the limit of the cgroup itself.
defaults=(--checkpoint-every 1h)
mebibytes=${SLURM_MEM_PER_NODE:-$((${SLURM_MEM_PER_CPU:-0} * ${SLURM_CPUS_PER_TASK:-1}))}
if ((mebibytes > 0)); then
	defaults+=(--max-memory "$((mebibytes * 9 / 10))MiB")
else
	mebibytes=$(awk '/^MemTotal/ {print int($2 / 1024)}' /proc/meminfo)
fi

# The solver stops in time to finish a periodic checkpoint and write the last one,
# each as large as the memory: 81 minutes early for 950 GiB and 24 hours.
end=$(job EndTime)
if [[ $end =~ ^[0-9]+$ ]]; then
	left=$((end - $(date +%s)))
	reserve=$((2 * mebibytes / ${WTPM_WRITE_RATE:-500} + left / 100 + 120))
	if ((reserve > left / 2)); then
		echo "The last checkpoint may need $reserve s, but gets half of this job's $left s. Ask for a longer --time." >&2
		reserve=$((left / 2))
	fi
	defaults+=(--max-time "$((left - reserve))s")
fi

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

# A leg that saved nothing new before its time ran out would only repeat itself.
saved_before=$(saved_at) sweeps_before=$(sweeps) requeued=false
requeue() { $requeued || { scontrol requeue "$SLURM_JOB_ID" && requeued=true; }; }
requeue_if_saved() { [[ $(saved_at) != "$saved_before" ]] && requeue; }

# SIGTERM reaches this script only when Slurm ends the job, and SIGKILL soon follows.
# If the time limit has overtaken the solver, there is no time to wait for it.
trap '[[ $(job Reason) == TimeLimit ]] && requeue_if_saved' TERM

# The solver is a job step, because only those are warned of pre-emption.
srun --ntasks=1 --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" --export=ALL \
	"${WTPM:-wtpm}" solve "${defaults[@]}" "${arguments[@]}" --checkpoint "$checkpoint" --json "$result" &
step=$!
while kill -0 $step 2>/dev/null; do
	wait $step # a trap cuts it short
done
wait $step
code=$?

# Code 3 is any early stop with a result and a checkpoint, and higher ones are signals.
# A job that is no longer running was cancelled, or Slurm has requeued it already.
if ((code == 3)) && ended_with memory_limit; then
	echo "Memory is full, and more time would not help. Submit again with a larger --mem." >&2
elif ((code < 3)) || [[ $(job State) != RUNNING && $(job Reason) != TimeLimit ]]; then
	:
elif [[ $(job PreemptTime) =~ ^[1-9] ]]; then
	requeue
elif [[ $(job Reason) == TimeLimit ]]; then
	requeue_if_saved
elif ((code == 3)) && ended_with time_limit; then
	[[ $(sweeps) != "$sweeps_before" ]] && requeue_if_saved ||
		echo "The job is not requeued. If it saved nothing new, submit it again with a longer --time." >&2
fi
exit $code
