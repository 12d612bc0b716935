#!/usr/bin/env bash
# `bench gpu ...` and `bench states ...` run a benchmark, and `python ...` Python with the package. Anything else goes to
# mfss, which also gets the stop signal.
set -euo pipefail

# The user may have no home, and Matplotlib wants a folder for its cache.
export MPLCONFIGDIR=${MPLCONFIGDIR:-/tmp/matplotlib-$UID}
if [[ ${1:-} == python ]]; then
  exec /opt/mfss/bin/python "${@:2}"
fi
if [[ ${1:-} == bench && ${2:-} =~ ^(gpu|states)$ ]]; then
  exec "/opt/mfss/bin/bench_$2" "${@:3}"
fi
exec /opt/mfss/bin/mfss "$@"
