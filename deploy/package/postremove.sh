#!/bin/sh
# The user and /var/lib/crmon stay, even on a purge: the data can't be had again.
if [ "$1" = abort-install ] && [ -e /etc/crmon/crmon.yaml.before-package ]; then
  mv /etc/crmon/crmon.yaml.before-package /etc/crmon/crmon.yaml
fi
if [ -d /run/systemd/system ]; then
  systemctl daemon-reload || true
fi
