#!/bin/sh
# Installs and controls one device's agent, under ~/fusion-edge/NAME.
# Usage: sh node.sh install|start|stop|log. `fusion deploy` also calls it with check.
set -eu
umask 077

name=@NAME@
wanted=@PYTHON@
bundle=$(CDPATH='' cd -- "$(dirname -- "$0")" && pwd)
home=$HOME/fusion-edge/$name
unit=fusion-node@$name.service

fail() {
    echo "$*" >&2
    exit 1
}

has_systemd() {
    systemctl --user show-environment >/dev/null 2>&1
}

# Prints the file behind a Python, if the agent can run on it. Links are followed, because a venv made
# through one may not find its library, and because a link stays the same when its Python changes.
usable_python() {
    "$1" -I -c '
import os, sys
if sys.version_info < (3, 11) or sys.maxsize < 2**32:
    sys.exit(1)
print(os.path.realpath(sys.executable))' 2>/dev/null
}

# The fleet file's version, or else python3, or else any that will do.
find_python() (
    # A login that runs one command seldom has ~/.local/bin on its PATH.
    folders=$PATH:$HOME/.local/bin
    IFS=:
    for pattern in "$wanted" python3 'python3.[1-9][0-9]'; do
        for folder in $folders; do
            for candidate in "$folder"/$pattern; do
                if usable_python "$candidate"; then return; fi
            done
        done
    done
    return 1
)

explain_no_python() {
    # uname speaks of the kernel, which can have 64 bits under programs that have 32.
    if [ "$(getconf LONG_BIT 2>/dev/null)" = 32 ]; then
        case $(uname -m) in
        *64*) system="its kernel is 64-bit, but its programs are 32-bit" ;;
        *) system="it has a 32-bit system" ;;
        esac
        fail "the device cannot run the agent: $system, and ONNX Runtime has no wheels for that." \
            "Install a 64-bit system on it, such as Raspberry Pi OS (64-bit)."
    fi
    fail "the device needs a 64-bit Python 3.11 or newer, and has $(python3 -V 2>/dev/null || echo none)." \
        "Leave the system's own as it is, and add one on the PATH or as ~/.local/bin/$wanted," \
        "for example with: uv python install ${wanted#python}"
}

venv_is_of() {
    [ "$(usable_python "$home/venv/bin/python")" = "$1" ] &&
        "$home/venv/bin/python" -I -c 'import pip' 2>/dev/null
}

pip_install() {
    "$venv/bin/python" -I -m pip install --quiet --disable-pip-version-check --no-compile "$@"
}

install_requirements() {
    system="$(uname -m) with $("$python" -V) and $(getconf GNU_LIBC_VERSION 2>/dev/null || echo no glibc)"
    if [ -d "$bundle/wheels" ]; then
        pip_install --no-index --find-links "$bundle/wheels" -r "$bundle/requirements.txt" ||
            fail "the wheels do not install on $system. Check arch and python in the fleet file, and the free space."
    else
        pip_install --only-binary :all: -r "$bundle/requirements.txt" ||
            fail "pip cannot install the requirements on $system. For a device without a package index, deploy with --offline."
    fi
}

install_wheel() {
    pip_install --no-index --no-deps --force-reinstall "$bundle"/fusion_edge-*.whl
}

# A venv cannot be moved, so each is built in a folder of its own, and `venv` is a link to the one in use.
build_venv() {
    mkdir -p "$home/venvs"
    remove_unused_venvs
    trap remove_unused_venvs EXIT
    venv=$(mktemp -d "$home/venvs/XXXXXX")
    "$python" -m venv "$venv" >&2 ||
        fail "cannot make a virtual environment with $python. On Debian: sudo apt install ${python##*/}-venv"
    install_requirements
    install_wheel
    "$venv/bin/python" -I -c 'import fusion_edge.edge.agent.agent' || fail "the agent does not load on $python."
    ln -s "venvs/${venv##*/}" "$home/venvs/next"
}

switch_venv() {
    if [ -e "$home/venv" ] || [ -L "$home/venv" ]; then
        mv "$home/venv" "$home/venvs/last"
        echo "in a new environment for $("$python" -V), so install any plug-ins again"
    fi
    mv "$home/venvs/next" "$home/venv"
}

remove_unused_venvs() {
    in_use=$(readlink "$home/venv" || true)
    for path in "$home"/venvs/*; do
        [ "${path##*/}" = "${in_use##*/}" ] || rm -rf "$path"
    done
}

install_agent() {
    python=$(find_python) || explain_no_python
    files="node.json node.sh requirements.txt fusion-node@.service"
    # The slow steps, and the ones that fail, come while the old agent still runs.
    venv=$home/venv
    if venv_is_of "$python"; then install_requirements; else build_venv; fi
    for file in $files; do
        cat "$bundle/$file" >"$home/$file.new"
    done
    stop_agent
    if [ "$venv" = "$home/venv" ]; then install_wheel; else switch_venv; fi
    for file in $files; do
        mv "$home/$file.new" "$home/$file"
    done
    start_agent
}

# Says "outdated" if an install would change the Python or add a package.
check_agent() {
    venv=$home/venv
    # With no settings and no index, pip can only find that all is installed, or fail.
    python=$(find_python) && venv_is_of "$python" &&
        PIP_CONFIG_FILE=/dev/null pip_install --isolated --no-index -r "$home/requirements.txt" ||
        echo outdated
}

start_agent() {
    if has_systemd; then
        # Without lingering, a user's units end with the last login and do not start at boot.
        user=$(id -un)
        [ "$(loginctl show-user "$user" --property Linger --value 2>/dev/null)" = yes ] ||
            loginctl --no-ask-password enable-linger "$user" 2>/dev/null ||
            sudo -n loginctl enable-linger "$user" 2>/dev/null ||
            fail "the agent would end at logout. On the device, run: sudo loginctl enable-linger $user"
        units=${XDG_CONFIG_HOME:-$HOME/.config}/systemd/user
        mkdir -p "$units"
        cp "$home/fusion-node@.service" "$units/"
        systemctl --user daemon-reload
        systemctl --user --quiet enable --now "$unit"
    elif flock --nonblock "$home/node.lock" true; then
        setsid --fork "$home/venv/bin/python" -I "$home/venv/bin/fusion" node "$home" </dev/null >>"$home/node.log" 2>&1
        echo "without systemd, so it will not start again after a crash or a reboot"
    fi
}

stop_agent() {
    if has_systemd && systemctl --user cat "$unit" >/dev/null 2>&1; then
        systemctl --user --quiet disable --now "$unit"
    fi
    # Only a living agent holds the lock, so the id in it is never another process's.
    if [ -e "$home/node.lock" ] && ! flock --nonblock "$home/node.lock" true; then
        read -r pid <"$home/node.lock"
        kill "$pid"
        flock --wait 20 "$home/node.lock" true || fail "the agent, process $pid, does not stop."
    fi
}

show_log() {
    if has_systemd; then
        journalctl --user-unit "$unit" --lines 20 --output cat --no-pager
    else
        tail -n 20 "$home/node.log"
    fi
}

case ${1-} in
install) install_agent ;;
check) check_agent ;;
start) start_agent ;;
stop) stop_agent ;;
log) show_log ;;
*) fail "usage: sh node.sh install|start|stop|log" ;;
esac
