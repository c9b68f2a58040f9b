#!/bin/sh
# dpkg says "remove" and rpm 0 when the package goes, and something else on an upgrade.
if { [ "$1" = remove ] || [ "$1" = 0 ]; } && [ -d /run/systemd/system ]; then
  systemctl disable --now crmon.service || true
fi
