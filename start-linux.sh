#!/bin/sh
# Opens the studio, after fetching Python and Saygo's packages if they are not here yet. macOS runs this too.
set -u
cd "$(dirname "$0")" || exit 1
uv_version=0.13.15
python=3.13 # LiteRT's wheels trail the newest Python.
home=${XDG_DATA_HOME:-$HOME/.local/share}/saygo-program

fail() {
    printf '\n%s\n' "$1" >&2
    if [ -t 0 ]; then printf 'Press Enter to close this window. ' && read -r _; fi
    exit 1
}

# A file manager gives a script no window, so progress and errors would go unseen.
open_window() {
    export SAYGO_WINDOW=1
    for terminal in gnome-terminal ptyxis kgx; do
        if command -v $terminal >/dev/null; then exec $terminal -- sh "$PWD/start-linux.sh"; fi
    done
    for terminal in konsole x-terminal-emulator xterm; do
        if command -v $terminal >/dev/null; then exec $terminal -e sh "$PWD/start-linux.sh"; fi
    done
}

find_uv() {
    for uv in "$home/uv/uv" "$(command -v uv)" .venv/bin/uv; do
        if [ -x "$uv" ]; then return; fi
    done
    uv=$home/uv/uv address=https://astral.sh/uv/$uv_version/install.sh
    if command -v curl >/dev/null; then
        curl -fsSL -o "$home/get-uv.sh" $address
    elif command -v wget >/dev/null; then
        wget -q -O "$home/get-uv.sh" $address
    else
        fail "Saygo needs curl or wget to fetch its installer. Install either, then start Saygo again."
    fi && UV_UNMANAGED_INSTALL="$home/uv" sh "$home/get-uv.sh" && [ -x "$uv" ]
}

# Only Saygo itself is built, since another package might need a compiler.
add_packages() { "$uv" pip install --python "$home/env" --only-binary :all: --no-binary saygo --editable '.[trainer]' "$@"; }

set_up() {
    remedy="Check the internet connection and the free space (2 GB), then start Saygo again."
    export UV_SYSTEM_CERTS=1 # Some workplaces' networks have certificates of their own.
    echo "Setting Saygo up. This needs the internet once, and takes a few minutes."
    mkdir -p "$home" || fail "Saygo cannot write to $home. Check its permissions and the free space."
    rm -f "$home/ready"
    echo "Step 1 of 3: the installer"
    find_uv || fail "The installer could not be fetched. $remedy"
    echo "Step 2 of 3: Python"
    "$home/env/bin/python" -c '' 2>/dev/null || { rm -rf "$home/env" && "$uv" venv --python $python "$home/env"; } ||
        fail "Python could not be fetched. $remedy"
    echo "Step 3 of 3: Saygo's packages"
    # A folder that was only moved needs nothing new.
    add_packages --offline 2>/dev/null || add_packages || fail "Saygo's packages could not be installed. $remedy"
    wanted >"$home/ready"
}

# Whether the version $1 is older than $2.$3. One that is not known passes.
is_older() {
    major=${1%%.*} minor=${1#*.}
    [ -n "$1" ] && { [ "$major" -lt "$2" ] || { [ "$major" -eq "$2" ] && [ "${minor%%.*}" -lt "$3" ]; }; }
}

wanted() { pwd -P && cat pyproject.toml; }

if [ ! -t 1 ] && [ $# -eq 0 ] && [ -z "${SAYGO_WINDOW:-}" ] && [ -n "${DISPLAY:-}${WAYLAND_DISPLAY:-}" ]; then
    open_window
fi
[ -f pyproject.toml ] || fail "This file is not in Saygo's folder. Unpack the whole download, and start it from there."
if [ "$(uname)" = Darwin ]; then
    [ "$(sysctl -n hw.optional.arm64 2>/dev/null)" = 1 ] || fail "Saygo needs a Mac with Apple silicon. Use another computer."
    ! is_older "$(sw_vers -productVersion 2>/dev/null)" 15 0 || fail "Saygo needs macOS 15 or later. Update this Mac, or use another computer."
    home="$HOME/Library/Application Support/saygo-program" python=cpython-$python-macos-aarch64-none
else
    libc=$(getconf GNU_LIBC_VERSION 2>/dev/null)
    ! is_older "${libc#glibc }" 2 35 ||
        fail "This Linux is too old for Saygo: it has $libc, and needs 2.35, as in Ubuntu 22.04 or Debian 12. Upgrade it, or use another computer."
fi
unset PYTHONPATH PYTHONHOME
if [ ! -x "$home/env/bin/python" ] || [ "$(wanted)" != "$(cat "$home/ready" 2>/dev/null)" ]; then set_up; fi

echo "Opening the studio in your browser."
"$home/env/bin/saygo" studio "$@"
# 129, 130 and 143: it was ended on purpose, as by Ctrl-C.
case $? in
0 | 129 | 130 | 143) ;;
*) fail "Saygo has stopped; the lines above say why. To set it up afresh, delete $home. No recordings are in it." ;;
esac
