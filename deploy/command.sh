#!/bin/sh
# The installed `strainwatch`. It runs as the service's user, so that no file in the data folder gets another owner.
set -eu
self=$(readlink -f "$0")
program="$(dirname "$self")/bin/strainwatch"

# These do not touch the store, and the demo writes to the caller's folder.
case "${1:---help}" in demo | -h | --help) exec "$program" "$@" ;; esac

case "$(id -un)" in
strainwatch) ;;
root) exec setpriv --reuid strainwatch --regid strainwatch --init-groups "$self" "$@" ;;
*) exec sudo -u strainwatch STRAINWATCH_CONFIG="${STRAINWATCH_CONFIG:-}" "$self" "$@" ;;
esac

# Read as data, as systemd reads it: the shell would run a $ or a backtick in a password.
while IFS='=' read -r name value || [ -n "$name" ]; do
    case "$name" in '' | [0-9]* | *[!A-Za-z0-9_]*) continue ;; esac
    case "$value" in \'*\' | \"*\") value=${value#?} && value=${value%?} ;; esac
    export "$name=$value"
done </etc/strainwatch/secrets.env

export HOME=/var/lib/strainwatch STRAINWATCH_CONFIG="${STRAINWATCH_CONFIG:-/etc/strainwatch/config.yaml}"
umask 022
exec "$program" "$@"
