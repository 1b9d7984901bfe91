#!/bin/bash
# Runs a command beside a Slurm of one node, in an empty directory. It needs root.
#
# The cluster has namespaces of its own, so only it can reach its loopback addresses,
# which is why it needs no authentication, and it ends with the command.
set -euo pipefail

if (($$ != 1)); then
	for program in slurmctld slurmd sbatch ip unshare; do
		command -v $program >/dev/null || { echo "$program is missing: install slurm-wlm and iproute2, and run as root" >&2; exit 1; }
	done
	root=$(mktemp -d)
	trap 'rm -rf "$root"' EXIT
	unshare --net --uts --pid --mount-proc --kill-child "$0" "$root" "$@"
	exit
fi
root=$1
shift
ip link set lo up
ip address add 127.0.0.2/8 dev lo # getaddrinfo wants an address besides 127.0.0.1
hostname localhost

trap exit INT TERM
mkdir "$root"/{state,spool,jobs}
unset "${!SLURM_@}" "${!SBATCH_@}"
export SLURM_CONF=$root/slurm.conf
cat >"$SLURM_CONF" <<END
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthType=auth/none
CredType=cred/none
StateSaveLocation=$root/state
SlurmdSpoolDir=$root/spool
SlurmctldPidFile=$root/slurmctld.pid
SlurmdPidFile=$root/slurmd.pid
MinJobAge=3600
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=1
PreemptType=preempt/partition_prio
PreemptMode=REQUEUE
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=4096
PartitionName=DEFAULT Nodes=localhost
PartitionName=requeued Default=YES GraceTime=10
PartitionName=cancelled GraceTime=10 PreemptMode=CANCEL
PartitionName=sudden
PartitionName=urgent PriorityTier=2 PreemptMode=OFF
END
slurmctld -D >"$root/slurmctld.log" 2>&1 &
slurmd -D >"$root/slurmd.log" 2>&1 &

cd "$root/jobs"
"$@" &
wait $! || { tail -n 20 "$root"/*.log >&2; exit 1; }
