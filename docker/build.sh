#!/usr/bin/env bash
# Builds mfss and its benchmarks, and gathers in /opt/mfss all that the final image needs.
set -euo pipefail
cd "$(dirname "$0")/.."

export PATH=/opt/cuda/bin:$PATH
scripts/install-packages build bench
for target in mfss bench_gpu bench_states; do
  scripts/build "$target" -DMFSS_CUDA=ON -DMFSS_MPI=OFF -DMFSS_BENCH=ON
  install -D -s "build/$target" "/opt/mfss/bin/$target"
done
install -D -t /opt/mfss docker/entrypoint.sh docker/install-runtime.sh
cp -r examples /opt/mfss/
install -D -m 644 -t /opt/mfss/lib /opt/cuda/lib/lib{cublas,cublasLt,cusolver,cusparse,nvJitLink}.so.*

# The Debian packages that hold the libraries that the programs link to. Some list them under /lib, some under /usr/lib.
ldd /opt/mfss/bin/* | awk '/=> \// { print $3 }' | sort -u | xargs realpath | while read -r library; do
  dpkg-query --search "*${library#/usr}" | cut -d: -f1
done | sort -u >/opt/mfss/packages
