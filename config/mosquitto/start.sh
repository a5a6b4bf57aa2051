#!/bin/sh
# Runs Mosquitto with the files beside this script.
#   PIMEX_MQTT_PASSWORD  the password of the user "pimex", as whom the exchange publishes
#   PIMEX_MQTT_LISTEN    "PORT ADDRESS", in place of the listener in mosquitto.conf
set -eu
: "${PIMEX_MQTT_PASSWORD:?set it to the password that the exchange will publish with}"

# Mosquitto wants its user and group to own its files, and this folder may be read-only.
here=$(cd "$(dirname "$0")" && pwd)
run=$(mktemp -d)
cd "$run"
umask 077
cat "$here/acl" >acl
sed "${PIMEX_MQTT_LISTEN:+s/^listener .*/listener $PIMEX_MQTT_LISTEN/}" "$here/mosquitto.conf" >mosquitto.conf
: >passwords
mosquitto_passwd -b passwords pimex "$PIMEX_MQTT_PASSWORD"
if [ "$(id -u)" = 0 ]; then
    chown -R "mosquitto:$(id -g mosquitto)" "$run"
fi
PATH="$PATH:/usr/sbin:/usr/local/sbin" exec mosquitto -c mosquitto.conf
