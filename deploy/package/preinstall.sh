#!/bin/sh
# dpkg passes a word, and for a package that it has known its version. rpm passes a number.
set -e
getent group crmon >/dev/null || groupadd --system crmon
getent passwd crmon >/dev/null ||
  useradd --system --gid crmon --home-dir /var/lib/crmon --no-create-home --shell /usr/sbin/nologin crmon

# Settings from an installation by hand would make dpkg stop and ask. They are put back afterwards.
if [ "$1" = install ] && [ -z "${2:-}" ] && [ -e /etc/crmon/crmon.yaml ]; then
  mv /etc/crmon/crmon.yaml /etc/crmon/crmon.yaml.before-package
fi
