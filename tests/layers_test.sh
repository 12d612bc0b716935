#!/usr/bin/env bash
# layers_test.sh SOURCE LAYERS... fails if a folder includes a header of one that comes after it in the list.
set -euo pipefail
source=$1
layers=("${@:2}")

# Prints every #include that points up, in the tree at $1.
upward() {
  for ((i = 0; i < ${#layers[@]}; ++i)); do
    for above in "${layers[@]:i+1}"; do
      grep -rn "^#include \"$above/" "$1/${layers[i]}" || true
    done
  done
}

found=$(upward "$source")
if [[ -n $found ]]; then
  printf 'These point up:\n%s\n' "$found" >&2
  exit 1
fi

# The same check must find a planted one, and the build must refuse to declare it.
copy=$(mktemp -d)
trap 'rm -rf "$copy"' EXIT
for layer in "${layers[@]}"; do mkdir -p "$copy/$layer"; done
echo '#include "fit/pooled/fit.hpp"' >"$copy/host/model/planted.cpp"
[[ $(upward "$copy") == *planted.cpp* ]]
echo 'mfss_library(model planted.cpp PUBLIC mfss::fit)' >"$copy/host/model/CMakeLists.txt"
printf 'cmake_minimum_required(VERSION 3.25)\nproject(planted NONE)\ninclude(%s)\nadd_subdirectory(host/model)\n' \
  "\"$source/cmake/Libraries.cmake\"" >"$copy/CMakeLists.txt"
[[ $(cmake -S "$copy" -B "$copy/build" 2>&1 || true) == *"host/model uses mfss::fit"* ]]
