#!/usr/bin/env bash
# Puts the CUDA 13.3 toolkit in /opt/cuda.
set -euo pipefail

apt-get update -qq
DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends ca-certificates python3-pip
"$(dirname "$0")/../scripts/install-cuda" /opt/cuda
