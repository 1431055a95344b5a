# shellcheck shell=bash
# Sourced by the scripts that need several hosts. `make_hosts "$@"` runs the calling script again in
# namespaces of its own, and returns there with host1 to host3 standing. None has a route out.
here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)

skip() { echo "${0##*/}: skipped, because $1"; exit 0; }
fail() { echo "${0##*/}: $1" >&2; exit 1; }

make_hosts() {
    [ "${1:-}" = --inside ] || run_isolated
    scratch=$2
    mount -t tmpfs tmpfs /run
    ip link add switch type bridge
    ip link set switch up
    echo "127.0.0.1 localhost" > "$scratch/hosts"
    local n
    for n in 1 2 3; do
        ip netns add "host$n"
        ip link add "port$n" type veth peer name eth0 netns "host$n"
        ip link set "port$n" master switch up
        ip -n "host$n" address add "10.77.0.$n/24" dev eth0
        ip -n "host$n" link set eth0 up
        ip -n "host$n" link set lo up
        echo "10.77.0.$n host$n" >> "$scratch/hosts"
    done

    # Names come from the hosts file alone, and Ray's own look-ups are off.
    hostname host1
    echo "hosts: files" > "$scratch/nsswitch.conf"
    mount --bind "$scratch/hosts" /etc/hosts
    mount --bind "$scratch/nsswitch.conf" /etc/nsswitch.conf
    echo '{}' > "$scratch/ray_bootstrap_config.yaml"
    export XDG_CACHE_HOME=${XDG_CACHE_HOME:-$HOME/.cache}
    export HOME=$scratch RAY_TMPDIR=$scratch
    export RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=disabled
    export RAY_ENABLE_UV_RUN_RUNTIME_ENV=0
    # The driver finds its own address by the route to the head. The nodes are told theirs.
    export RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=1
    unset RAY_ADDRESS
}

run_isolated() {
    [ "$(id -u)" = 0 ] || skip "making namespaces needs root"
    command -v ip > /dev/null || skip "iproute2 is not installed"
    # When the first process of a PID namespace ends, the kernel ends the rest: ours, and no others.
    local isolate=(unshare --net --mount --uts --pid --fork --kill-child --mount-proc)
    "${isolate[@]}" true 2> /dev/null || skip "this system does not allow namespaces"
    # shellcheck source=scripts/environment.sh
    source "$here/../scripts/environment.sh"
    prepare ""
    scratch=$(mktemp -d /tmp/h.XXXXXX)
    trap 'rm -rf "$scratch"' EXIT
    PATH=$venv/bin:$PATH "${isolate[@]}" "$0" --inside "$scratch"
    exit
}

refuse_logged_look_ups() {
    if grep -rlF "via external connectivity" "$scratch"; then
        fail "Ray tried to look up its outward address"
    fi
}
