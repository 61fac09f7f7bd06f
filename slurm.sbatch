#!/bin/bash
# Islands on every CPU of a Slurm allocation, for as many time limits as it takes. With its environment active:
#   sbatch --nodes 4 --cpus-per-task 32 --time 60 slurm.sbatch runs/mine fit data.csv --target y --time 7200
# The run folder comes first, then `fit`, `run` or `resume` with its arguments. docs/slurm.md has the rest.
#SBATCH --job-name=islands
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -u

say() { echo "slurm.sbatch: $*" >&2; }
fail() { say "$*"; exit 1; }

[[ ${SLURM_JOB_ID-} && ${2-} =~ ^(fit|run|resume)$ ]] ||
    fail "usage: sbatch [OPTIONS] slurm.sbatch RUN_FOLDER fit|run|resume [ARGUMENTS]"
hash islands ray || fail "activate the environment that has Islands, then submit again."
folder=$1 job=$SLURM_JOB_ID
[[ ${SLURM_ARRAY_JOB_ID-} ]] && job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID # a bare ID can mean the whole array

if [[ ${SLURM_RESTART_COUNT:-0} != 0 && -f $folder/config.json ]]; then
    command=(resume "$folder")
elif [[ $2 == resume ]]; then
    command=(resume "$folder" "${@:3}")
else
    command=("${@:2}" --out "$folder")
fi

# The token is this start's own. Even with statistics off, a head sends one report, so that goes to loopback.
RAY_AUTH_TOKEN=$(od -An -N32 -tx1 /dev/urandom | tr -d ' \n')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9/
export OMP_NUM_THREADS=1 DASHBOARD_METRIC_PORT=0
unset RAY_ADDRESS

# Runs on a node until a signal. Once it has joined, prints the head's address and its CPUs. Port 0 is any free one.
# `ray symmetric-run` would not do: it refuses a node where another Ray runs, and ends with `ray stop`, which stops all.
ray_node() {
    scratch=$(mktemp -d /tmp/ray.XXXXXX) || exit # TMPDIR may be too long for a socket's path
    trap 'kill -KILL $! 2>/dev/null; wait 2>/dev/null; rm -rf "$scratch"' EXIT
    trap 'exit 0' TERM USR1
    # Ray asks cloud metadata addresses who it is, unless its home has this file. The user's packages and kernels stay.
    echo '{}' >"$scratch/ray_bootstrap_config.yaml"
    export PYTHONUSERBASE=${PYTHONUSERBASE:-~/.local} XDG_CACHE_HOME=${XDG_CACHE_HOME:-~/.cache}
    ulimit -Sn 65536 2>/dev/null || ulimit -Sn hard
    HOME=$scratch no_proxy='*' ray start --block --num-cpus="$SLURM_CPUS_ON_NODE" --num-gpus=0 \
        --object-store-memory=500000000 --temp-dir="$scratch" \
        --min-worker-port=0 --max-worker-port=0 --dashboard-agent-listen-port=0 "$@" &>"$scratch/output" &
    while kill -0 $! 2>/dev/null && [[ ! -s $scratch/ray_current_cluster ]]; do sleep 0.5; done
    cat "$scratch/ray_current_cluster" 2>/dev/null && echo " $SLURM_CPUS_ON_NODE"
    wait $! || { tail -n 20 "$scratch/output" >&2; exit 1; }
}
export -f ray_node

# One task on a node, with all the CPUs that the job has there. A count per task would override --whole.
unset SLURM_CPUS_PER_TASK SRUN_CPUS_PER_TASK SLURM_TRES_PER_TASK
on() {
    srun --nodelist="$1" --nodes=1 --ntasks=1 --ntasks-per-node=1 --whole --overlap --cpu-bind=none \
        --export=ALL --input=none "${@:2}"
}
declare -A pipes=()
start_ray() {
    exec {pipe}< <(on "$1" bash -c 'ray_node "$@"' ray "${@:2}")
    pipes[$1]=$pipe
}
await_ray() {
    read -r -t 300 -u "${pipes[$1]}" address cpus || fail "Ray did not start on $1."
    say "Ray has $cpus CPU(s) on $1."
}
stop_ray() {
    scancel --quiet --signal=USR1 "$job" # reaches only this job's steps. Slurm would log SIGTERM as an error
    for pipe in "${pipes[@]}"; do read -r -t 10 -u "$pipe"; done
    pipes=()
}

too_short="the time limit leaves no time to search, so the job is not requeued. Give sbatch a longer --time."
trap stop_ray EXIT
trap 'fail "$too_short"' USR1
trap 'exit 143' TERM

head=$SLURMD_NODENAME
mapfile -t workers < <(scontrol show hostnames "$SLURM_JOB_NODELIST" | grep -vxF "$head")
# This node may have several addresses. The one that another node sees it by is sure to work.
ip=$(on "${workers[0]:-$head}" printenv SLURM_LAUNCH_NODE_IPADDR) || fail "srun does not work in this job."
start_ray "$head" --head --node-ip-address="$ip" --port=0 --include-dashboard=false --no-monitor \
    --ray-client-server-port=$((20000 + SLURM_JOB_ID % 10000)) # unused, but it can be neither off nor 0
await_ray "$head"
for node in "${workers[@]}"; do start_ray "$node" --address="$address"; done
for node in "${workers[@]}"; do await_ray "$node"; done

checkpoints() { find "$folder/" -name 'epoch-*.parquet' 2>/dev/null | sort; }
before=$(checkpoints) stopped_by=
say "islands ${command[0]}, in $folder."
# `timeout` sets no limit here. It passes SIGTERM on, and kills a minute later, so that there is time to requeue.
timeout --foreground --kill-after=60 0 islands "${command[@]}" --address "$address" &
driver=$!
trap 'say "The time limit is near."; stopped_by=${stopped_by:-limit}; kill $driver 2>/dev/null' USR1
trap 'stopped_by=slurm; kill $driver 2>/dev/null' TERM
while kill -0 $driver 2>/dev/null; do wait $driver; done # a signal ends a wait early
wait $driver
status=$?

if [[ $stopped_by == limit ]] && ((status > 128)); then
    [[ $(checkpoints) != "$before" ]] || fail "$too_short"
    stop_ray
    trap - EXIT
    if [[ $(squeue --noheader --jobs="$job" --format=%T) == RUNNING ]]; then # Slurm would requeue a cancelled job too
        say "Requeueing."
        scontrol requeue "$job" || fail "Slurm refused. To go on, submit: slurm.sbatch $folder resume"
    fi
fi
exit $status
