#!/usr/bin/env bash
#SBATCH --job-name=distauction
#SBATCH --nodes=3
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=8
#SBATCH --mem=16G
#SBATCH --time=01:00:00
#
# Start Ray on a Slurm allocation, and run one distauction command with a worker on each CPU:
#   sbatch cluster/slurm.sh split roads.gr --parts 24 --prepare --out roads
#   sbatch cluster/slurm.sh tree roads --to 1 --out tree.parquet
# `tree` takes a plain file too. Submit from a virtual environment that every node can read,
# after `srun distauction compile`: kernels compiled on a login node may not fit the others.
set -euo pipefail

fail() { echo "slurm.sh: $1" >&2; exit "$2"; }
[ -n "${SLURM_JOB_ID:-}" ] && [ $# -gt 0 ] || fail "usage: sbatch slurm.sh COMMAND [ARG...]" 2

# srun passes the environment on, so the token never appears on a command line.
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0

# From Slurm 22.05 to 23.02, srun does not inherit --cpus-per-task from sbatch.
cpus=$SLURM_CPUS_PER_TASK
on=(srun --nodes=1 --ntasks=1 --cpus-per-task="$cpus" --nodelist)
start=(ray start --block --num-cpus="$cpus" --num-gpus=0)

# Ray would give its object store 30% of the machine's memory, which may be more than the job has.
megabytes=${SLURM_MEM_PER_NODE:-$((${SLURM_MEM_PER_CPU:-0} * cpus))}
if [ "$megabytes" -gt 0 ]; then
    start+=(--object-store-memory=$((megabytes * 2 ** 20 * 3 / 10)))
fi

mapfile -t nodes < <(scontrol show hostnames "$SLURM_JOB_NODELIST")
# Another node is asked, since a Debian host knows its own name as 127.0.1.1.
head_ip=$("${on[@]}" "${nodes[-1]}" getent ahostsv4 "${nodes[0]}" | awk 'NR == 1 {print $1}') ||
    fail "${nodes[-1]} knows no IPv4 address for ${nodes[0]}" 3
port=$((20000 + SLURM_JOB_ID % 10000))

steps=()
# End our own job steps by id: other jobs may have Ray on the same nodes. Slurm reports the steps as
# killed, also after a success; the job's status is the command's.
trap 'kill "${steps[@]}" 2> /dev/null || true; wait' EXIT

"${on[@]}" "${nodes[0]}" "${start[@]}" \
    --head --node-ip-address="$head_ip" --port="$port" --include-dashboard=false &
steps+=($!)
until (: < "/dev/tcp/$head_ip/$port") 2> /dev/null; do
    kill -0 "${steps[0]}" 2> /dev/null || fail "Ray's head ended before it listened" 3
    [ "$SECONDS" -lt 300 ] || fail "Ray's head did not listen on $head_ip:$port in 300 s" 3
    sleep 1
done
for node in "${nodes[@]:1}"; do
    "${on[@]}" "$node" "${start[@]}" --address="$head_ip:$port" &
    steps+=($!)
done

# The command's own --workers, coming later, wins.
distauction "$1" --address "$head_ip:$port" --workers $((${#nodes[@]} * cpus)) "${@:2}"
