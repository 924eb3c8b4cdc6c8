#!/bin/sh
# Builds what stands in for Raspberry Pi OS Lite: FOLDER/root.img, and the kernel and initrd that start it. It needs root.
set -eu
work=$1
root=$work/root

# Debian's ARM programs set themselves up under qemu's user mode.
handlers=/proc/sys/fs/binfmt_misc
[ -e $handlers/register ] || mount -t binfmt_misc binfmt_misc $handlers
[ -e $handlers/qemu-aarch64 ] || { cat /usr/lib/binfmt.d/qemu-aarch64.conf >$handlers/register && registered=yes; }

leave_the_host_as_found() {
    [ -L "$root/proc" ] || ! mountpoint -q "$root/proc" || umount "$root/proc"
    [ -z "${registered-}" ] || echo -1 >$handlers/qemu-aarch64
}
trap leave_the_host_as_found EXIT

[ -x "$root/usr/bin/apt-get" ] || debootstrap --arch=arm64 --variant=minbase trixie "$root" >/dev/null
[ ! -L "$root/proc" ] || rm "$root/proc" # In a container, debootstrap links it to the real one.
mkdir -p "$root/proc"
mount -t proc proc "$root/proc"
cp /etc/resolv.conf "$root/etc/resolv.conf"

env -i PATH=/usr/sbin:/usr/bin:/sbin:/bin DEBIAN_FRONTEND=noninteractive chroot "$root" sh -eu <<'END'
mkdir -p /boot/firmware /etc/initramfs-tools/conf.d /etc/cloud/cloud.cfg.d /etc/systemd/network /etc/udev/rules.d
printf 'MODULES=list\nCOMPRESS=gzip\n' >/etc/initramfs-tools/conf.d/small
printf 'virtio_pci\nvirtio_mmio\nvirtio_blk\next4\n' >/etc/initramfs-tools/modules
echo 'path-exclude=/usr/share/doc/*' >/etc/dpkg/dpkg.cfg.d/no-docs
# Raspberry Pi OS Lite has these too.
apt-get install -y -qq --no-install-recommends -o Dpkg::Options::=--force-confold systemd-sysv udev dbus kmod cloud-init \
    e2fsprogs dosfstools ca-certificates g++ python3-venv alsa-utils initramfs-tools linux-image-arm64 >/dev/null </dev/null
apt-get clean

cat >/etc/fstab <<'FILE'
/dev/vda / ext4 defaults,noatime 0 1
LABEL=bootfs /boot/firmware vfat defaults 0 2
FILE
cat >/etc/cloud/cloud.cfg.d/99_card.cfg <<'FILE'
datasource_list: [NoCloud, None]
datasource: {NoCloud: {seedfrom: "file:///boot/firmware/"}}
network: {config: disabled}
users: []
FILE
mkdir -p /etc/systemd/system/cloud-init-main.service.d
printf '[Unit]\nRequiresMountsFor=/boot/firmware\n' >/etc/systemd/system/cloud-init-main.service.d/card.conf
printf '[Match]\nType=ether\n[Network]\nDHCP=ipv4\n' >/etc/systemd/network/wired.network
echo 'KERNEL=="ttyAMA0", SYMLINK+="serial0"' >/etc/udev/rules.d/99-serial0.rules

# A loopback sound card is the microphone: what is played to its first device is heard from its second.
echo snd-aloop >/etc/modules-load.d/microphone.conf
echo 'pcm.!default { type asym; capture.pcm "plughw:Loopback,1,0"; playback.pcm "null" }' >/etc/asound.conf

# With no user, Raspberry Pi OS asks for one at the keyboard, and cloud-init's last stage waits for that.
cat >/etc/systemd/system/userconfig.service <<'FILE'
[Service]
Type=oneshot
ExecStart=/bin/sh -c 'until id 1000 >/dev/null 2>&1; do sleep 60; done'
[Install]
WantedBy=multi-user.target
FILE

# The check's own way in, on a virtual port that no Pi has.
cat >/etc/systemd/system/check-shell.service <<'FILE'
[Unit]
DefaultDependencies=no
Requires=dev-virtio\x2dports-shell.device
After=dev-virtio\x2dports-shell.device
[Service]
ExecStart=/bin/sh -c 'exec <>/dev/virtio-ports/shell >&0 2>&0; echo ready; exec sh'
Restart=always
RestartSec=1
StartLimitInterval=0
OOMScoreAdjust=-1000
KillMode=process
[Install]
WantedBy=multi-user.target
FILE
systemctl --quiet enable systemd-networkd userconfig check-shell
systemctl --quiet mask apt-daily.timer apt-daily-upgrade.timer serial-getty@ttyAMA0
END

# The machine reaches package servers as its host does.
echo 'nameserver 10.0.2.3' >"$root/etc/resolv.conf"
cp /etc/ssl/certs/ca-certificates.crt "$root/etc/host-certificates.crt"
printf '[global]\ncert = /etc/host-certificates.crt\ntimeout = 120\n' >"$root/etc/pip.conf"
umount "$root/proc"
cp "$root"/boot/vmlinuz-* "$work/kernel"
cp "$root"/boot/initrd.img-* "$work/initrd"
rm -f "$work/root.new"
mke2fs -q -t ext4 -d "$root" "$work/root.new" 6G
mv "$work/root.new" "$work/root.img"
