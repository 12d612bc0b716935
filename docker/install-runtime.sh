#!/usr/bin/env bash
# Makes a bare Debian able to run /opt/mfss, as the user mfss.
set -euo pipefail

apt-get update -qq
DEBIAN_FRONTEND=noninteractive xargs apt-get install -y -qq --no-install-recommends </opt/mfss/packages
rm -rf /var/lib/apt/lists/*
echo /opt/mfss/lib >/etc/ld.so.conf.d/mfss.conf
ldconfig
useradd --uid 1000 --no-create-home mfss
install -d -o mfss /data
