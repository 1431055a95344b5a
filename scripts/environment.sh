# shellcheck shell=bash
# Sourced by the other scripts. `prepare [EXTRA...]` makes the virtual environment and installs
# the package with those extras, unless that was done since pyproject.toml last changed.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=${DISTAUCTION_VENV:-$root/.venv}

is_prepared() {
    local extra
    for extra in "${@:-}"; do
        [ "$(cat "$venv/.installed-$extra" 2> /dev/null)" = "$(stamp)" ] || return 1
    done
}

stamp() { echo "$root $(cksum < "$root/pyproject.toml")"; }

prepare() {
    is_prepared "$@" && return
    local python=${PYTHON:-python3} extra extras
    "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' || {
        echo "distauction needs Python 3.11 or later; name one in PYTHON." >&2
        exit 2
    }
    mkdir -p "$venv"
    {
        # Both ends of a pipe may get here at once. The lock lasts until descriptor 9 is closed.
        "$python" -c 'import fcntl; fcntl.flock(9, fcntl.LOCK_EX)'
        is_prepared "$@" && return
        extras=$(IFS=,; echo "$*")
        echo "Installing distauction${extras:+[$extras]} into $venv ..."
        [ -x "$venv/bin/pip" ] || "$python" -m venv "$venv"
        "$venv/bin/pip" install --quiet --disable-pip-version-check \
            --editable "$root${extras:+[$extras]}"
        # pip leaves an editable install without bytecode, which Python may be told not to write.
        "$venv/bin/python" -m compileall -q "$root/distauction"
        for extra in "" "$@"; do
            stamp > "$venv/.installed-$extra"
        done
    } 9> "$venv/.lock" < /dev/null >&2
}
