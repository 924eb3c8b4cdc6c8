#!/bin/sh
# Installs the named Debian packages if they are missing. On other systems it does nothing.
# With --if-root it asks for no password, and goes on without them if it would need one.
set -eu
command -v apt-get >/dev/null || exit 0
[ "${1:-}" = --if-root ] && optional=yes && shift || optional=
missing=
for package in "$@"; do
    dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing="$missing $package"
done
[ -n "$missing" ] || exit 0
[ "$(id -u)" -eq 0 ] && sudo= || sudo=sudo
if [ -n "$optional" ] && [ -n "$sudo" ] && ! sudo -n true 2>/dev/null; then
    echo "Without root these are not installed, so the tests that need them will skip:$missing"
    exit 0
fi
if [ -n "$sudo" ] && ! command -v sudo >/dev/null; then
    echo "This needs root, and there is no sudo here. Have an administrator run: apt-get install$missing" >&2
    exit 1
fi
echo "Installing:$missing"
$sudo apt-get update -qq
# shellcheck disable=SC2086
$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing
