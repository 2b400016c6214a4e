#!/bin/sh
# Writes random passwords to .env beside compose.yaml. Those that are there are kept.
set -eu
umask 077
file="$(dirname "$0")/.env"
for name in MQTT_PASSWORD INFLUX_PASSWORD INFLUX_TOKEN GRAFANA_PASSWORD; do
    grep -qs "^$name=" "$file" || echo "$name=$(od -An -N16 -tx1 /dev/urandom | tr -d ' \n')" >>"$file"
done
echo "The passwords are in $file."
