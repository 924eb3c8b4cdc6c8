#!/bin/sh
# Checks that the board's install picks the same commands on 64-bit ARM (emulated by qemu), and with
# tflite_runtime under NumPy 1, as it does here. It runs on x86-64 Debian 12, after `make install`.
#
#     sh tools/checks/other-runtimes.sh WORK_FOLDER MODEL.saygo RECORDING...
set -eu
repo=$(cd "$(dirname "$0")/../.." && pwd)
mkdir -p "$1"
work=$(cd "$1" && pwd)
shift
sh "$repo/tools/system-packages.sh" qemu-user-static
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

sh "$repo/tools/checks/arm-root.sh" "$work" "$work"/wheel/*.whl
PYTHONPATH="$work/arm-packages" qemu-aarch64-static -cpu cortex-a53 -L "$work/arm" "$work/arm/usr/bin/python3.11" -P -c \
    'import platform, sys, device.cli; assert platform.machine() == "aarch64"; sys.exit(device.cli.main())' \
    classify "$@" --json >"$work/aarch64.jsonl"
compare aarch64
