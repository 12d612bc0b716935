#!/usr/bin/env bash
# Builds mfss, its Python package and its benchmarks, and gathers in /opt/mfss all that the final image needs.
set -euo pipefail
cd "$(dirname "$0")/.."

export PATH=/opt/cuda/bin:$PATH
source scripts/packages.sh
use_packages build python bench
for target in mfss bench_gpu bench_states; do
  scripts/build "$target" -DMFSS_CUDA=ON -DMFSS_MPI=OFF -DMFSS_BENCH=ON -DMFSS_PYTHON=ON
  install -D -s "build/$target" "/opt/mfss/bin/$target"
done

# The package goes into an environment of its own, whose commands lie beside the program.
scripts/build mfss_python
python3 -m venv --without-pip /opt/mfss
.venv/bin/pip --python /opt/mfss/bin/python install --quiet --no-cache-dir numpy scipy matplotlib
cp -rL build/python/mfss "$(/opt/mfss/bin/python -c 'import site; print(site.getsitepackages()[0])')"
printf '#!/bin/sh\nexec /opt/mfss/bin/python -m mfss.report "$@"\n' | install /dev/stdin /opt/mfss/bin/mfss-report

install -D -t /opt/mfss docker/entrypoint.sh docker/install-runtime.sh
cp -r examples /opt/mfss/
install -D -m 644 -t /opt/mfss/lib /opt/cuda/lib/lib{cublas,cublasLt,cusolver,cusparse,nvJitLink,nvrtc,nvrtc-builtins}.so.*

# The Debian packages that hold the libraries that the programs link to. Some list them under /lib, some under /usr/lib.
ldd /opt/mfss/bin/{mfss,bench_*} | awk '/=> \// { print $3 }' | sort -u | xargs realpath | while read -r library; do
  dpkg-query --search "*${library#/usr}" | cut -d: -f1
done | sort -u >/opt/mfss/packages
echo python3 >>/opt/mfss/packages
