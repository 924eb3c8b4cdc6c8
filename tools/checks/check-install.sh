#!/bin/sh
# Builds the wheel, and uses it from outside the checkout: the base install alone, then the trainer's.
# Then it starts the launcher. With --all it also installs from a git URL, and resolves wheels for other systems.
set -eu
repo=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
unset PYTHONPATH
export UV_SYSTEM_CERTS=1 # As the launchers do.
uv="$repo/.venv/bin/uv --quiet"

install() {
    [ -d "$1" ] || $uv venv --python "$repo/.venv/bin/python" "$1"
    $uv pip install --python "$1" "$2"
}

"$repo/.venv/bin/pip" --quiet wheel --no-deps "$repo"
wheel=$(echo "$work"/saygo-*.whl)
git -C "$repo" ls-files device firmware_bridge saygo trainer | sort >wanted
"$repo/.venv/bin/python" -m zipfile -l "$wheel" | awk 'NR > 1 && !/dist-info/ {print $1}' | sort >packed
[ -z "$(comm -23 wanted packed)" ] || { echo "The wheel lacks: $(comm -23 wanted packed)" && exit 1; }

install wheel "$wheel"
wheel/bin/saygo-device classify "$repo/tests/formats/1/neural.saygo" "$repo"/tests/formats/1/profile/takes/left/* |
    grep ': left,'
install wheel "saygo[trainer] @ $wheel"
wheel/bin/saygo demo | grep 'After adaptation'
mkdir card && touch card/config.txt card/cmdline.txt card/kernel8.img card/meta-data
wheel/bin/saygo card card 2>/dev/null | grep 'Saygo is on the card'
tar -tzf card/saygo/program.tar.gz pyproject.toml device/cli.py boards/raspberry-pi/install.sh >/dev/null

# The launcher finds an environment and the real uv ready, so it fetches only the packages.
$uv venv --python "$repo/.venv/bin/python" saygo-program/env
XDG_DATA_HOME=$work PATH="$repo/.venv/bin:$PATH" UV_QUIET=1 sh "$repo/start-linux.sh" --help | grep 'usage: saygo studio'
[ "${1:-}" = --all ] || exit 0

install git "saygo[trainer] @ git+file://$repo"
git/bin/saygo demo | grep 'After adaptation'
for platform in x86_64-pc-windows-msvc aarch64-apple-darwin aarch64-manylinux_2_36; do
    for version in 3.11 3.13; do
        MACOSX_DEPLOYMENT_TARGET=15.0 $uv pip compile "$repo/pyproject.toml" --extra trainer --only-binary :all: --no-binary saygo \
            --python-platform $platform --python-version $version >resolved
        echo "$platform, Python $version: $(grep -c == resolved) wheels"
    done
done
