#!/usr/bin/env bash
# layers_test.sh SOURCE LAYERS... fails if a folder includes a header of one that comes after it in the list. The public
# headers come before all.
set -euo pipefail
cd "$1"
layers=(include/mfss "${@:2}")

status=0
for ((i = 0; i < ${#layers[@]}; ++i)); do
  [[ -d ${layers[i]} ]] || { echo "${layers[i]} is no folder" >&2 && exit 1; }
  for above in "${layers[@]:i+1}"; do
    if grep -rn "^#include \"$above/" "${layers[i]}"; then status=1; fi
  done
done
exit $status
