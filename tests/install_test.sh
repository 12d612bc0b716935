#!/usr/bin/env bash
# install_test.sh SOURCE BUILD installs the library, builds examples/cpp against it, and compares that with the command.
set -euo pipefail
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT

cmake --install "$2" --prefix "$folder/prefix" >/dev/null
cmake -S "$1/examples/cpp" -B "$folder/build" -DCMAKE_PREFIX_PATH="$folder/prefix" --log-level=WARNING
cmake --build "$folder/build"
energy=$("$folder/prefix/bin/mfss" state --size 12 --disorder 16.5 --device cpu --out "$folder/state.h5" | grep -o '^energy [^,]*')
"$folder/build/one_state" | grep -F "$energy,"
