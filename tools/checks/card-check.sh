#!/bin/sh
# Prepares cards with `saygo card`, checks them with cloud-init's schema, and runs their first-boot step in a clean
# Debian root: with no package sources at first, then with them. It needs root. systemd does not run there.
#
#     sudo sh tools/checks/card-check.sh WORK_FOLDER
set -eu
repo=$(cd "$(dirname "$0")/../.." && pwd)
root=$1/card-root
boot=$root/boot/firmware
sh "$repo/tools/system-packages.sh" debootstrap
[ -x "$root/usr/bin/apt-get" ] || debootstrap --variant=minbase trixie "$root" >/dev/null
cp /etc/ssl/certs/ca-certificates.crt "$root/host-certificates.crt"
rm -rf "$boot" "$root/cards" "$root/var/lib/saygo" "$root/etc/saygo" "$1/anna"
cp -R "$repo/tests/formats/1/profile" "$1/anna"

blank() {
    mkdir -p "$1"
    touch "$1/kernel8.img"
    echo 'dtparam=audio=on' >"$1/config.txt"
    echo 'console=serial0,115200 console=tty1 rootwait resize' >"$1/cmdline.txt"
}

card() {
    blank "$1"
    touch "$1/meta-data"
    [ -z "$2" ] || printf '%b' "$2" >"$1/user-data"
    "$repo/.venv/bin/saygo" card "$1" ${3:+"$3"} >/dev/null 2>&1
}

imager='#cloud-config\nhostname: pi\nuser:\n  name: carer\nssh_pwauth: true\nruncmd:\n  - [systemctl, enable, --now, ssh]\n'
card "$boot" "$imager" "$1/anna"
card "$root/cards/missing" ''
card "$root/cards/comments" '#cloud-config\n#hostname: pi\n'
card "$root/cards/notepad" '\0357\0273\0277#cloud-config\r\nhostname: pi\r\nruncmd: [date]'
blank "$root/cards/older"
"$repo/.venv/bin/saygo" card "$root/cards/older" >/dev/null 2>&1

[ ! -L "$root/proc" ] || rm "$root/proc" # In a container, debootstrap links it to the real one.
mkdir -p "$root/proc"
mount -t proc proc "$root/proc"
trap 'umount "$root/proc"' EXIT

env -i PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin PIP_CERT=/host-certificates.crt chroot "$root" sh -eu <<'END'
printf '#!/bin/sh\nexit 101\n' >/usr/sbin/policy-rc.d # No package may start its service.
chmod +x /usr/sbin/policy-rc.d
apt-get update -qq
DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends cloud-init systemd kmod >/dev/null 2>&1 </dev/null
for file in /boot/firmware/user-data /cards/*/user-data; do cloud-init schema --config-file "$file"; done

sh /cards/older/firstrun.sh
[ "$(systemctl is-enabled saygo-card)" = enabled ]
[ "$(cat /cards/older/cmdline.txt)" = 'console=serial0,115200 console=tty1 rootwait resize' ]
systemctl --quiet disable saygo-card

python3 -c 'import yaml; print(yaml.safe_load(open("/boot/firmware/user-data"))["bootcmd"][0])' >/tmp/first-step
rm -f /var/lib/cloud/sem/*saygo* # cloud-init-per notes there that it has run.
sh /tmp/first-step
[ "$(systemctl is-enabled saygo-card)" = enabled ]
systemd-analyze verify /etc/systemd/system/saygo-card.service
step=$(sed -n 's/^ExecStart=//p' /etc/systemd/system/saygo-card.service)
log=/boot/firmware/saygo-log.txt
id carer >/dev/null 2>&1 || useradd --create-home --uid 1000 carer
mkdir -p /etc/saygo # There is no device tree to tell the board by.
printf 'SAYGO_BOARD=pi4\nSAYGO_LINK=/dev/ttyGS0\n' >/etc/saygo/board.env
echo g_ether >/etc/modules-load.d/usb-gadget.conf

mv /etc/apt/sources.list /sources.list
printf '[global]\nno-index = true\n' >/etc/pip.conf
rm -rf /opt/saygo
$step </dev/null &
until grep -qs 'try 1 failed' $log; do sleep 1; done
mv /sources.list /etc/apt/sources.list
rm /etc/pip.conf
cat $log
while kill -0 $! 2>/dev/null; do
    if grep -q 'try 3 failed' $log; then cat $log && kill $! && exit 1; fi
    sleep 1
done
head -n 1 $log && tail -n 4 $log
[ "$(head -n 1 $log)" = 'Saygo is installed.' ]
[ "$(systemctl is-enabled saygo)" = enabled ]
cmp /boot/firmware/saygo/model.saygo /var/lib/saygo/active.saygo
id -nG carer | grep -qw saygo
modprobe --showconfig | grep -qx 'blacklist g_ether'
(cd / && runuser -u carer -- env NUMBA_DEBUG_CACHE=1 saygo-device doctor) >/tmp/doctor 2>&1 || true
grep 'ok   real-time margin' /tmp/doctor
[ "$(grep -c '\[cache\] index' /tmp/doctor)" = 0 ]

before=$(cat $log)
$step </dev/null
[ "$before" = "$(cat $log)" ]

before=$(md5sum /var/lib/saygo/*.saygo)
echo '--infrared on' >/boot/firmware/saygo/install-options
$step </dev/null
grep -q gpio-ir /boot/firmware/config.txt
grep 'already has one' $log
[ "$before" = "$(md5sum /var/lib/saygo/*.saygo)" ]

sh /usr/local/src/saygo/boards/raspberry-pi/install.sh --uninstall
[ -z "$(find /etc/systemd/system /etc/modprobe.d /usr/local/bin -name 'saygo*')" ]
echo "The card passed."
END
