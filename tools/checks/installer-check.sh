#!/bin/sh
# Runs the Raspberry Pi installer in a clean Debian root, twice, then removes it. It needs root.
#
#     sudo sh tools/checks/installer-check.sh WORK_FOLDER
set -eu
repo=$(cd "$(dirname "$0")/../.." && pwd)
root=$1/root
sh "$repo/tools/system-packages.sh" debootstrap
[ -x "$root/usr/bin/apt-get" ] || debootstrap --variant=minbase bookworm "$root" >/dev/null
mkdir -p "$root/src" "$root/boot/firmware" "$root/etc/ssl/certs"
git -C "$repo" archive HEAD | tar -x -C "$root/src"
cp /etc/ssl/certs/ca-certificates.crt "$root/host-certificates.crt"
printf 'dtparam=audio=on\n[cm4]\notg_mode=1\n' >"$root/boot/firmware/config.txt"
echo 'console=serial0,115200 console=tty1 rootwait' >"$root/boot/firmware/cmdline.txt"
[ ! -L "$root/proc" ] || rm "$root/proc" # In a container, debootstrap links it to the real one.
mkdir -p "$root/proc"
mount -t proc proc "$root/proc"
trap 'umount "$root/proc"' EXIT

env -i PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin PIP_CERT=/host-certificates.crt chroot "$root" sh -eu <<'END'
installer="sh /src/boards/raspberry-pi/install.sh"
state() { find /boot /etc/saygo /etc/systemd/system /etc/modules-load.d /opt/saygo/*/bin -type f | sort | xargs md5sum; }
boot_before=$(cat /boot/firmware/*)

$installer --board zero2w </dev/null
systemd-analyze verify /etc/systemd/system/saygo.service
systemd-analyze security --offline=true /etc/systemd/system/saygo.service | tail -n 1
[ "$(systemctl is-enabled saygo)" = enabled ]
[ "$(cat /boot/firmware/cmdline.txt)" = 'console=tty1 rootwait' ]
[ -n "$(find /var/cache/saygo -name 'saygo_kernels-*' -user saygo)" ]
saygo-device --help >/dev/null
id carer >/dev/null 2>&1 || useradd --create-home carer
(cd / && runuser -u carer -- env NUMBA_DEBUG_CACHE=1 saygo-device warm-up) >/tmp/cache-use
[ "$(grep -c 'index \|Warning' /tmp/cache-use)" = 0 ]

first=$(state)
$installer </dev/null
[ "$first" = "$(state)" ]

$installer --board pi4 </dev/null
grep -q dwc2 /boot/firmware/config.txt
grep -q ttyGS0 /etc/saygo/board.env
grep -q 'blacklist g_ether' /etc/modprobe.d/saygo.conf

$installer --uninstall
[ "$boot_before" = "$(cat /boot/firmware/*)" ]
[ ! -e /opt/saygo ]
[ ! -e /etc/modprobe.d/saygo.conf ]
[ -d /var/lib/saygo ]
echo "The installer passed."
END
