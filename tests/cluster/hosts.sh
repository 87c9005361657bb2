#!/usr/bin/env bash
# Runs WORK/commands.sh on a machine that can ssh to two test hosts, 10.77.0.11 and 10.77.0.12, and reach nothing else.
# Each host has its own network, processes, name, /tmp and home (WORK/11 and WORK/12). All of it ends with this script.
set -euo pipefail
work=$1

case ${2:-} in
"")
  exec unshare --net --pid --mount --fork --kill-child --mount-proc bash "$0" "$work" network
  ;;
network)
  mount -t tmpfs none /run
  mkdir /run/sshd
  echo "nameserver 127.0.0.1" >"$work/resolv.conf"
  printf '127.0.0.1 localhost\n10.77.0.11 host11\n10.77.0.12 host12\n' >"$work/hosts"
  [ ! -e /etc/resolv.conf ] || mount --bind "$work/resolv.conf" /etc/resolv.conf
  mount --bind "$work/hosts" /etc/hosts
  ip link set lo up
  ip link add bridge0 type bridge
  ip address add 10.77.0.1/24 dev bridge0
  ip link set bridge0 up
  ssh-keygen -q -t ed25519 -N "" -f "$work/key"
  ssh-keygen -q -t ed25519 -N "" -f "$work/host_key"
  for host in 11 12; do
    ip netns add "host$host"
    ip link add "link$host" type veth peer name eth0 netns "host$host"
    ip link set "link$host" master bridge0 up
    ip netns exec "host$host" unshare --pid --mount --uts --fork --kill-child --mount-proc bash "$0" "$work" $host &
  done
  for host in 11 12; do
    for _ in $(seq 100); do (exec 3<>"/dev/tcp/10.77.0.$host/22") 2>/dev/null && break || sleep 0.1; done
  done
  bash -euo pipefail "$work/commands.sh"
  ;;
*)
  hostname "host$2"
  ip link set lo up
  ip address add "10.77.0.$2/24" dev eth0
  ip link set eth0 up
  ip route add default via 10.77.0.1 # Ray finds its own address by a route look-up; the bridge forwards nothing
  mount -t tmpfs none /tmp
  mkdir -p "$work/$2"
  cp "$work/bashrc" "$work/$2/.bashrc"
  sed "s|^root:.*|root:x:0:0::$work/$2:/bin/bash|" /etc/passwd >"$work/passwd$2"
  mount --bind "$work/passwd$2" /etc/passwd
  /usr/sbin/sshd -D -f /dev/null -h "$work/host_key" -o UsePAM=no -o StrictModes=no -o PidFile=none \
    -o PasswordAuthentication=no -o "AuthorizedKeysFile=$work/key.pub" &
  wait # as the first process here, this shell also reaps what Ray leaves
  ;;
esac
