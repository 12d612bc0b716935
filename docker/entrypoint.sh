#!/usr/bin/env bash
# `bench gpu ...` and `bench states ...` run a benchmark; anything else goes to mfss, which also gets the stop signal.
set -euo pipefail

if [[ ${1:-} == bench ]]; then
  exec "/opt/mfss/bin/bench_${2:-gpu}" "${@:3}"
fi
exec /opt/mfss/bin/mfss "$@"
