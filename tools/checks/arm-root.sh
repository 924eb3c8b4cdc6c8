#!/bin/sh
# Lays out a 64-bit ARM Python in WORK_FOLDER/arm, and the board's install in WORK_FOLDER/arm-packages, for qemu.
#
#     sh tools/checks/arm-root.sh WORK_FOLDER WHEEL
set -eu
repo=$(cd "$(dirname "$0")/../.." && pwd)
work=$1
sh "$repo/tools/system-packages.sh" debootstrap

# The packages are only unpacked, so this needs no binfmt support in the kernel.
if [ ! -x "$work/arm/usr/bin/python3.11" ]; then
    debootstrap --foreign --arch=arm64 --variant=minbase --include=python3,libstdc++6,libgomp1 bookworm "$work/arm" >/dev/null
    for package in "$work"/arm/var/cache/apt/archives/*.deb; do
        dpkg-deb --fsys-tarfile "$package" | tar -x --keep-directory-symlink -C "$work/arm"
    done
fi
"$repo/.venv/bin/pip" --quiet install --upgrade --target "$work/arm-packages" --python-version 3.11 \
    --only-binary :all: --platform manylinux2014_aarch64 --platform manylinux_2_27_aarch64 \
    --platform manylinux_2_28_aarch64 "$2"
# The Cortex-A53 is the core of the Pi 3 and the Zero 2 W. LiteRT crashes on reading an x86 host's description of
# itself, so qemu is given the A53's to show instead.
[ ! -L "$work/arm/proc" ] || rm "$work/arm/proc" # In a container, debootstrap links it to the real one.
mkdir -p "$work/arm/proc" "$work/arm/sys/devices/system/cpu"
printf 'processor\t: 0\nFeatures\t: fp asimd evtstrm crc32 cpuid\nCPU implementer\t: 0x41\nCPU architecture: 8
CPU variant\t: 0x0\nCPU part\t: 0xd03\nCPU revision\t: 4\n\n' >"$work/arm/proc/cpuinfo"
for list in possible present online; do echo 0 >"$work/arm/sys/devices/system/cpu/$list"; done
