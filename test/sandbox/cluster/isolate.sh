#!/bin/sh
# usage, in a new mount namespace: isolate.sh CACHE STATE COMMAND...
# Container tools write to fixed paths, where the user's own may keep theirs. This gives them private ones.
set -eu
cache=$1
state=$2
shift 2

mkdir -p "$state/lib" "$state/log"
mount --no-mtab -t tmpfs tmpfs /run
mkdir /run/cache /run/work
mount --bind "$cache" /run/cache
mount --bind "$PWD" /run/work
mount --bind "$state/log" /var/log
mount --bind "$state/lib" /var/lib
cd /run/work
exec "$@"
