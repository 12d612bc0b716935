#!/usr/bin/env bash
# install_test.sh SOURCE BUILD [CUDA INCLUDE FOLDERS] installs the library, and builds two users' projects against it:
# examples/cpp, which is compared with the command, and tests/release, which needs all that was released.
set -euo pipefail
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT

cmake --install "$2" --prefix "$folder/prefix" >/dev/null
for project in examples/cpp tests/release; do
  cmake -S "$1/$project" -B "$folder/$project" -DCMAKE_PREFIX_PATH="$folder/prefix" -DCUDA_INCLUDE_DIRS="${3:-}" \
    --log-level=WARNING --no-warn-unused-cli
  cmake --build "$folder/$project"
done
if nm --demangle "$folder/prefix/bin/mfss" | grep -E 'make_direct_backend|FrontPlan|with_narrow_fronts'; then
  echo "the program uses what compat keeps for released programs" >&2
  exit 1
fi
energy=$("$folder/prefix/bin/mfss" state --size 12 --disorder 16.5 --device cpu --out "$folder/state.h5" | grep -o '^energy [^,]*')
"$folder/examples/cpp/one_state" | grep -F "$energy,"
