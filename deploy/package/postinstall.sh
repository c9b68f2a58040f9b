#!/bin/sh
set -e
if [ -e /etc/crmon/crmon.yaml.before-package ]; then
  mv /etc/crmon/crmon.yaml.before-package /etc/crmon/crmon.yaml
fi

# The data folder is no file of the package, so removing the package leaves it.
# A link is that of a unit with DynamicUser, and systemd moves its folder back by itself.
if [ ! -L /var/lib/crmon ]; then
  [ -d /var/lib/crmon ] || mkdir -m 700 /var/lib/crmon
  [ "$(stat -c %U /var/lib/crmon)" = crmon ] || chown -R crmon:crmon /var/lib/crmon
fi

for earlier in /etc/systemd/system/crmon.service /usr/local/bin/crmon; do
  [ ! -e $earlier ] || echo "crmon: $earlier hides the package's own; remove it, then restart crmon." >&2
done
if [ -d /run/systemd/system ]; then
  systemctl daemon-reload || true
  systemctl try-restart crmon.service || true
fi
if [ "$1" = 1 ] || { [ "$1" = configure ] && [ -z "${2:-}" ]; }; then
  echo "Edit /etc/crmon/crmon.yaml, then run: systemctl enable --now crmon"
fi
