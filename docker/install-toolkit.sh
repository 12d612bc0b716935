#!/usr/bin/env bash
# Puts the CUDA 13.3 toolkit in /opt/cuda, from NVIDIA's packages on PyPI.
set -euo pipefail

apt-get update -qq
DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends ca-certificates python3-pip
pip install --quiet --no-cache-dir --target /opt/wheels-cuda \
  'cuda-toolkit[nvcc,cudart,cccl,crt,nvvm,cublas,cusolver,cusparse,nvjitlink]==13.3.*'
mv /opt/wheels-cuda/nvidia/cu13 /opt/cuda

# The packages leave out the names that linkers and CMake look for.
ln -s lib /opt/cuda/lib64
for library in /opt/cuda/lib/*.so.*; do
  ln -sf "$(basename "$library")" "${library%%.so.*}.so"
done
