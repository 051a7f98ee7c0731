#!/bin/sh
# usage: node-init.sh NAME
# Process 1 of a node. When it dies, the kernel ends every process of the node and drops its mounts.
set -eu
echo "$1" > /proc/sys/kernel/hostname
echo 1 > /proc/sys/net/ipv4/ip_forward

# The kubelet sets these for the whole machine, so it gets copies to write to.
for setting in vm/overcommit_memory vm/panic_on_oom kernel/panic kernel/panic_on_oops \
  kernel/keys/root_maxkeys kernel/keys/root_maxbytes; do
  copy=/run/${setting##*/}
  cat "/proc/sys/$setting" > "$copy" || continue
  mount --bind "$copy" "/proc/sys/$setting"
done

mount --make-rshared /
touch /run/booted

# Waiting also reaps the orphans that process 1 inherits.
sleep infinity &
wait
