#!/bin/bash
# Takes examples/slurm/requeue.sbatch and mpi.sbatch through the ways in which Slurm ends a job.
# usage: cluster.sh requeue_test.sh WTPM [CASE...], with absolute paths; WTPM-mpi is built with MPICH
set -euo pipefail

repository=$(cd "$(dirname "$0")/../../.." && pwd)
binary=$1
shift
water=$repository/examples/molecules/h2o_ccpvdz.fcidump.gz
exact=-76.24186 # the published FCI energy

# The first leg cannot reach its tolerance on any machine, and later ones can.
export WTPM=$PWD/solver
cat >"$WTPM" <<END
#!/bin/bash
echo "leg \${SLURM_RESTART_COUNT:-0}: \$*"
((\${SLURM_RESTART_COUNT:-0})) && exec "$binary" "\$@" --tol 1e-4 --wavefunction /dev/null
exec "$binary" "\$@" --tol 1e-12
END
chmod +x "$WTPM"

fail() {
	echo "FAIL $name: $*" >&2
	cat "$name.out" >&2
	scontrol show job "$id" >&2
	exit 1
}
field() { squeue --noheader --states=all --jobs="$id" --Format="$1" | tr -d ' '; }
is() { [[ $(field "$1") == "$2" ]]; }
settled() { ! is State RUNNING && ! is State COMPLETING; }
logged() { grep -qs -- "$1" "$name.out"; }
await() {
	for _ in {1..1200}; do # only against a hang
		ended=$(field State)
		"$@" && return
		[[ $ended == @(COMPLETED|FAILED|CANCELLED|TIMEOUT|PREEMPTED) ]] && break
		sleep 0.25
	done
	fail "waited in vain for: $*"
}

# submit PARTITION MINUTES FLAGS... returns once the solver has made progress.
submit() {
	id=$(sbatch --parsable --job-name="$name" --output="$name.out" --partition="$1" --time="$2" --cpus-per-task=2 --mem=4G \
		"$repository/examples/slurm/requeue.sbatch" "$water" --threads 1 "${@:3}")
	await logged "seconds\|^Status"
}
preempt() { sbatch --quiet --partition=urgent --mem=1 --output=/dev/null --wrap=true; }

# finishes checks that the job is requeued once, and goes on to the right energy.
finishes() {
	await is State PENDING
	scontrol update JobId="$id" StartTime=now+3 TimeLimit=60 # not in two minutes, as Slurm would have it
	await is State COMPLETED
	is RestartCnt 1 || fail "requeued $(field RestartCnt) times"
	logged "^leg 1: .*--resume $name.ckpt" || fail "the second leg did not resume"
	awk -v exact=$exact '/"energy": -/ {right = ($2 - exact) ^ 2 < 1e-8; exit} END {exit !right}' "$name.json" || fail "wrong energy"
}

# stops STATE [STATUS] checks that the job ends for good, with a checkpoint and a result.
stops() {
	await settled
	is State "$1" && is RestartCnt 0 || fail "requeued, or not $1"
	[[ -s $name.ckpt ]] && grep -q "\"status\": \"${2:-interrupted}\"" "$name.json" || fail "no checkpoint or no result"
}

# A pipe that nobody reads holds the solver up as a slow disk would. It must outlast
# every SIGTERM, and report once the pipe is read.
slow=(--wavefunction pipe --wavefunction-cut 0.1)
mkfifo pipe
outlasts_slurm() {
	await logged "JOB $id ON .* CANCELLED"
	sleep 2
	timeout 60 cat pipe >/dev/null || fail "the solver was ended"
	await logged ^Status
}

time_limit() {
	submit requeued 1 --start=222000000000020002000000 --start 220200000000020002000000
	finishes
}

start_from() {
	"$binary" solve "$water" --tol 1e-2 --threads 1 --quiet --checkpoint rough.ckpt >/dev/null 2>&1
	submit requeued 60 --start-from rough.ckpt
	preempt
	finishes
}

preemption_that_cancels() {
	submit cancelled 60
	preempt
	finishes
}

preemption_without_grace() {
	submit sudden 60
	preempt
	finishes
}

grace_runs_out() {
	submit requeued 60 "${slow[@]}"
	preempt
	outlasts_slurm
	finishes
}

time_limit_overtakes() {
	submit requeued 1 "${slow[@]}" --max-time 10s
	outlasts_slurm
	finishes
}

cancel() {
	submit requeued 60
	scancel "$id"
	stops CANCELLED
}

signal() {
	submit requeued 60
	scancel --signal=TERM "$id"
	stops FAILED
}

cancel_while_stopping() {
	submit requeued 60 "${slow[@]}"
	preempt
	await test -s "$name.ckpt"
	scancel "$id"
	outlasts_slurm
	stops CANCELLED
}

full_memory() {
	submit requeued 60 --max-memory 48MiB
	stops FAILED memory_limit
	logged "larger --mem" || fail "no advice"
}

no_progress() {
	"$binary" solve "$water" --tol 1e-2 --threads 1 --checkpoint "$name.ckpt" --json "$name.json" >/dev/null 2>&1
	submit requeued 60 --max-time 1ms
	stops FAILED time_limit
	logged "longer --time" || fail "no advice"
}

# submit_ranks FLAGS... does so for two ranks of mpi.sbatch.
submit_ranks() {
	id=$(WTPM_MPI=$binary-mpi SLURM_MPI_TYPE=pmi2 UCX_TLS=self,sm sbatch --parsable --job-name="$name" --output="$name.out" \
		--time=60 --nodes=1 --ntasks-per-node=2 --cpus-per-task=1 --mem=4G "$repository/examples/slurm/mpi.sbatch" "$water" --threads 1 "$@")
}

ranks() {
	"$binary" solve "$water" --tol 1e-2 --threads 1 --quiet --checkpoint rough.ckpt >/dev/null 2>&1
	submit_ranks --start-from rough.ckpt --tol 1e-12
	await logged seconds
	scancel "$id"
	stops CANCELLED
	submit_ranks --start-from rough.ckpt --tol 1e-4
	await is State COMPLETED
	grep -q '"count": 2' "$name.json" || fail "not two ranks"
}

own_files() {
	id=$(WTPM=$binary sbatch --parsable --array=1-2 --output="$name.out" --time=60 --cpus-per-task=1 --mem=2G \
		"$repository/examples/slurm/requeue.sbatch" "$water" --threads 1 --tol 1e-2)
	await test -s "wtpm-${id}_1.ckpt" -a -s "wtpm-${id}_2.ckpt"
}

(($#)) || set -- time_limit start_from preemption_that_cancels preemption_without_grace grace_runs_out \
	time_limit_overtakes cancel signal cancel_while_stopping full_memory no_progress ranks own_files
for name; do
	"$name"
	echo "ok $name"
done
echo "$# passed, 0 failed"
