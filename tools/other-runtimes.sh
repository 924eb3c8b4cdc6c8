#!/bin/sh
# Checks that the board's install picks the same commands on 64-bit ARM (emulated by qemu), and with
# tflite_runtime under NumPy 1, as it does here. It runs on x86-64 Debian 12, after `make install`.
#
#     sh tools/other-runtimes.sh WORK_FOLDER MODEL.saygo RECORDING...
set -eu
repo=$(cd "$(dirname "$0")/.." && pwd)
mkdir -p "$1"
work=$(cd "$1" && pwd)
shift
sh "$repo/tools/system-packages.sh" qemu-user-static debootstrap
pip="$repo/.venv/bin/pip --quiet"

$pip wheel --no-deps --wheel-dir "$work/wheel" "$repo"
"$repo/.venv/bin/saygo-device" classify "$@" --json >"$work/here.jsonl"

compare() {
    "$repo/.venv/bin/python" - "$work/here.jsonl" "$work/$1.jsonl" "$1" <<'END'
import json, sys
here, there = ([json.loads(line) for line in open(path)] for path in sys.argv[1:3])
pairs = list(zip(here, there, strict=True))
same = sum(a["command"] == b["command"] for a, b in pairs)
verdicts = sum(a["accepted"] == b["accepted"] for a, b in pairs)
gaps = sorted(abs(a["confidence"] - b["confidence"]) for a, b in pairs)
print(f"{sys.argv[3]}: of {len(pairs)}, {same} same commands and {verdicts} same verdicts")
print(f"  confidences differ by {gaps[len(gaps) // 2]:.2f} at the median and {gaps[-1]:.2f} at most")
# int8 kernels round differently, which can swap the nearest command for a word that is none.
sys.exit(any(a["command"] != b["command"] for a, b in pairs if a["accepted"] or b["accepted"]))
END
}

python3.11 -m venv "$work/old"
"$work/old/bin/pip" --quiet install "numpy<2" tflite-runtime numba pyserial platformdirs soundfile soxr
"$work/old/bin/pip" --quiet install --force-reinstall --no-deps "$work"/wheel/*.whl
"$work/old/bin/saygo-device" classify "$@" --json >"$work/tflite_runtime.jsonl"
compare tflite_runtime

# The packages are only unpacked, so this needs no binfmt support in the kernel.
if [ ! -x "$work/arm/usr/bin/python3.11" ]; then
    debootstrap --foreign --arch=arm64 --variant=minbase --include=python3,libstdc++6,libgomp1 bookworm "$work/arm" >/dev/null
    for package in "$work"/arm/var/cache/apt/archives/*.deb; do
        dpkg-deb --fsys-tarfile "$package" | tar -x --keep-directory-symlink -C "$work/arm"
    done
fi
$pip install --upgrade --target "$work/arm-packages" --python-version 3.11 --only-binary :all: \
    --platform manylinux2014_aarch64 --platform manylinux_2_27_aarch64 --platform manylinux_2_28_aarch64 \
    "$work"/wheel/*.whl
# The Cortex-A53 is the core of the Pi 3 and the Zero 2 W. LiteRT crashes on reading an x86 host's description of
# itself, so qemu is given the A53's to show instead.
[ ! -L "$work/arm/proc" ] || rm "$work/arm/proc" # In a container, debootstrap links it to the real one.
mkdir -p "$work/arm/proc" "$work/arm/sys/devices/system/cpu"
printf 'processor\t: 0\nFeatures\t: fp asimd evtstrm crc32 cpuid\nCPU implementer\t: 0x41\nCPU architecture: 8
CPU variant\t: 0x0\nCPU part\t: 0xd03\nCPU revision\t: 4\n\n' >"$work/arm/proc/cpuinfo"
for list in possible present online; do echo 0 >"$work/arm/sys/devices/system/cpu/$list"; done
PYTHONPATH="$work/arm-packages" qemu-aarch64-static -cpu cortex-a53 -L "$work/arm" "$work/arm/usr/bin/python3.11" -P -c \
    'import platform, sys, device.cli; assert platform.machine() == "aarch64"; sys.exit(device.cli.main())' \
    classify "$@" --json >"$work/aarch64.jsonl"
compare aarch64
