#!/bin/bash
# A study or a grid on a Slurm allocation. Submit it with nkoray's environment active:
#
#   sbatch --nodes=4 --time=8:00:00 slurm.sbatch run   study.yaml --out "$SCRATCH/study"
#   sbatch --nodes=4 --time=8:00:00 slurm.sbatch bench grid.yaml  --out "$SCRATCH/grid"
#
# A study finishes within the allocation, and a job that is requeued resumes. The exit status is nkoray's,
# or 1 if Ray did not start, or 124 if the time ran out first: then the same line goes on.
#
# It reads these variables, if they are set:
#   NKORAY_RAY_OPTIONS     more options for `ray start` on every node, such as --resources={"licence":1}
#   NKORAY_HEAD_HOST       the first node's address, if not the one that Slurm knows it by
#   NKORAY_MARGIN_SECONDS  how much shorter than the allocation the study's time_budget is (300)
#
#SBATCH --job-name=nkoray
#SBATCH --nodes=4
#SBATCH --time=04:00:00
# Whole nodes. To share them, put --ntasks-per-node=1, --cpus-per-task and --mem in place of these two lines.
#SBATCH --exclusive
#SBATCH --mem=0
# A node that fails does not end the job.
#SBATCH --no-kill
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

fail() { echo "slurm.sbatch: $*" >&2; exit 1; }
[[ ${1-} == run || ${1-} == bench ]] && (($# > 1)) || fail "give run or bench, a config, and nkoray's options"

# A time of this job, by its squeue format, in seconds. No limit counts as a year.
job_seconds() {
    local time days=0 seconds=0 part
    # The last task of an array has the whole array's number, for which squeue lists every task.
    time=$(squeue --all --noheader --jobs="$SLURM_JOB_ID" --format="%A $1" | sed -n "s/^$SLURM_JOB_ID //p")
    [[ $time == UNLIMITED ]] && time=365-0
    [[ $time == *-* ]] && days=${time%%-*} time=${time#*-}
    for part in ${time//:/ }; do seconds=$((seconds * 60 + 10#$part)); done
    echo $((days * 86400 + seconds))
}

# Every node must present the same token. srun hands this one on.
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0
# Ray keeps its files apart from those of other jobs, and does not hold up the job's end to drain its nodes.
export RAY_TMPDIR=${RAY_TMPDIR:-/tmp/ray-$SLURM_JOB_ID} RAY_GRACEFUL_SHUTDOWN_DRAIN_TIMEOUT_S=0
# A simulator's own srun must not wait for Ray's steps, and its mpirun must keep to its replica's node.
export SLURM_OVERLAP=1 OMPI_MCA_ras=^slurm OMPI_MCA_plm=^slurm PRTE_MCA_ras=^slurm PRTE_MCA_plm=^slurm

head=$SLURMD_NODENAME
host=${NKORAY_HEAD_HOST:-$(sinfo --all --noheader --Node --nodes="$head" --format=%o | sed -n 1p)}
# Ray's client server is not used, but it has a fixed port by default and cannot be left out.
read -r port client_port < <(python -c '
import socket
print(*(each.getsockname()[1] for each in [socket.create_server(("", 0)) for _ in range(2)]))')
address=$host:$port

# Ray gives a node 30 s to start, which a slow file system can use up, so each has three tries.
on_each_node='megabytes=${SLURM_MEM_PER_NODE:-$((${SLURM_MEM_PER_CPU:-0} * SLURM_CPUS_ON_NODE))}
((megabytes)) && set -- --memory=$((megabytes << 20)) "$@"
for try in 1 2 3; do ray start --block --num-cpus="$SLURM_CPUS_ON_NODE" "$@" >/dev/null; done'

# Slurm ends these steps with the job, so nothing else on the nodes is touched.
start_ray() {
    local nodes=$1 where=$2
    shift 2
    srun --nodes="$nodes" --ntasks="$nodes" "$where" --whole --cpu-bind=none --mpi=none \
        --no-kill --kill-on-bad-exit=0 --wait=0 bash -c "$on_each_node" ray \
        --min-worker-port=0 --max-worker-port=0 --dashboard-agent-listen-port=0 ${NKORAY_RAY_OPTIONS-} "$@" &
    steps+=($!)
}

# Run a command until it succeeds, unless Ray's steps end or five minutes pass.
await() {
    until "$@" 2>/dev/null; do
        for step in "${steps[@]}"; do kill -0 "$step" 2>/dev/null || fail "Ray did not start"; done
        ((SECONDS < 300)) || fail "Ray did not start within five minutes"
        sleep 1
    done
}
head_listens() { : <"/dev/tcp/$host/$port"; }
nodes_joined() {
    timeout 60 python -c '
import sys, time, psutil, ray
address, wanted, *steps = sys.argv[1:]
ray.init(address, logging_level="ERROR")
while sum(node["Alive"] for node in ray.nodes()) < int(wanted):
    assert all(psutil.pid_exists(int(step)) for step in steps)
    time.sleep(0.5)' "$address" "$1" "${steps[@]}"
}

steps=()
start_ray 1 --nodelist="$head" --head --port="$port" --include-dashboard=false --ray-client-server-port="$client_port"
await head_listens
await nodes_joined 1
if ((SLURM_JOB_NUM_NODES > 1)); then
    start_ray $((SLURM_JOB_NUM_NODES - 1)) --exclude="$head" --address="$address"
    # One other node shows that they can join. The rest are taken in as they come, so a slow one holds up nothing.
    await nodes_joined 2
fi

# The margin is for Ray's start and the job's end. A time_budget in the config or the options is left as it is.
limit=$(job_seconds %l)
margin=${NKORAY_MARGIN_SECONDS:-$((limit > 900 ? 300 : limit / 3))}
options=(--address "$address")
if [[ $1 == run ]] && ! grep -Eqs "(^|[{,])[[:space:]]*[\"']?time_budget[\"']?[[:space:]]*:" -- "${@:2}"; then
    options+=(--time-budget $((limit - margin)))
fi
left=$(($(job_seconds %L) - margin / 5))

# On scancel or preemption nkoray has the signal too, and this script must wait while it writes its files.
trap : TERM
timeout --foreground $((left > 1 ? left : 1)) nkoray "$1" "${options[@]}" "${@:2}"
