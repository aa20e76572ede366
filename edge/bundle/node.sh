#!/bin/sh
# Installs and controls one device's agent, under ~/fusion-edge/NAME.
# Usage: sh node.sh install|start|stop|log
set -eu
umask 077

name=@NAME@
python=@PYTHON@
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

pip_install() {
    "$home/venv/bin/python" -I -m pip install --quiet --disable-pip-version-check --no-compile "$@"
}

install_agent() {
    command -v "$python" >/dev/null || python=python3
    "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null ||
        fail "the device needs Python 3.11 or newer."
    mkdir -p "$home"
    if ! "$home/venv/bin/python" -I -c 'import pip' 2>/dev/null; then
        "$python" -m venv --clear "$home/venv" >&2 ||
            fail "cannot make a virtual environment. On Debian: sudo apt install python3-venv"
    fi
    # The slow step, and the one that fails, comes while the old agent still runs.
    if [ -d "$bundle/wheels" ]; then
        pip_install --no-index --find-links "$bundle/wheels" -r "$bundle/requirements.txt" ||
            fail "the wheels do not install on $(uname -m) with $("$home/venv/bin/python" -V). Check arch and python in the fleet file, and the free space."
    else
        pip_install --only-binary :all: -r "$bundle/requirements.txt" ||
            fail "pip cannot install the requirements. For a device without a package index, deploy with --offline."
    fi
    stop_agent
    pip_install --no-index --no-deps --force-reinstall "$bundle"/fusion_edge-*.whl
    for file in node.json node.sh fusion-node@.service; do
        cat "$bundle/$file" >"$home/$file.new"
        mv "$home/$file.new" "$home/$file"
    done
    start_agent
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
start) start_agent ;;
stop) stop_agent ;;
log) show_log ;;
*) fail "usage: sh node.sh install|start|stop|log" ;;
esac
