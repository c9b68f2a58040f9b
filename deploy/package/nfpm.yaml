# The .deb and the .rpm. deploy/release sets the variables, and puts crmon.service and crmon.yaml beside this file.
name: crmon
arch: ${ARCH}
version: ${VERSION}
section: science
maintainer: The crmon authors
license: MIT
description: |-
  Monitor of a cosmic-ray energy spectrum
  crmon takes events from NATS, refits the spectrum, publishes the significance
  of a flux suppression, and alerts the shift crew.
recommends: [ca-certificates]
overrides:
  rpm: {depends: [shadow-utils]}
deb:
  predepends: [passwd] # preinstall.sh runs before a mere dependency need be there
contents:
  - {src: "${FILES}/crmon", dst: /usr/bin/crmon, expand: true}
  - {src: crmon.service, dst: /usr/lib/systemd/system/crmon.service}
  - {dst: /etc/crmon, type: dir}
  - {src: crmon.yaml, dst: /etc/crmon/crmon.yaml, type: config|noreplace}
  - {src: ../common/completion/crmon.bash, dst: /usr/share/bash-completion/completions/crmon}
  - {src: ../common/completion/crmon.zsh, dst: /usr/share/zsh/vendor-completions/_crmon, packager: deb}
  - {src: ../common/completion/crmon.zsh, dst: /usr/share/zsh/site-functions/_crmon, packager: rpm}
  - {src: ../common/completion/crmon.fish, dst: /usr/share/fish/vendor_completions.d/crmon.fish}
  - {dst: /usr/share/crmon, type: dir}
  - {src: ../common/deploy/grafana, dst: /usr/share/crmon/grafana, type: tree}
  - {src: ../common/deploy/prometheus, dst: /usr/share/crmon/prometheus, type: tree}
  - {src: ../common/THIRD_PARTY_LICENSES, dst: /usr/share/crmon/THIRD_PARTY_LICENSES}
  - {dst: /usr/share/doc/crmon, type: dir}
  - {src: ../common/docs, dst: /usr/share/doc/crmon/docs, type: tree}
  - {src: ../common/examples, dst: /usr/share/doc/crmon/examples, type: tree}
  # The manual links to ../deploy.
  - {src: ../../crmon, dst: /usr/share/doc/crmon/deploy, type: symlink}
  - {src: ../common/README.md, dst: /usr/share/doc/crmon/README.md}
  - {src: ../common/crmon.example.yaml, dst: /usr/share/doc/crmon/crmon.example.yaml}
  - {src: ../common/LICENSE, dst: /usr/share/doc/crmon/copyright}
  - {src: ../common/LICENSE, dst: /usr/share/doc/crmon/LICENSE}
scripts:
  preinstall: preinstall.sh
  postinstall: postinstall.sh
  preremove: preremove.sh
  postremove: postremove.sh
