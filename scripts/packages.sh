# shellcheck shell=bash
# The other scripts source this in the top folder, and call `use_packages GROUP...` with the groups build, mpi, python,
# test, bench, lint and fuzz. It installs what is missing, puts the tools on the PATH, and sets $python.
#
# The packages come from the first of these that is possible; MFSS_PACKAGES=apt, conda or none overrules that.
#   1. the active conda environment, unless it is "base", which is not ours to fill
#   2. .conda, the environment that an earlier call has made here
#   3. apt, if it has nothing to install or we may use it
#   4. a new .conda, made by micromamba, mamba or conda

apt_packages_of() {
  case "$1" in
    build)
      echo g++ cmake make ninja-build libboost-dev libcli11-dev libeigen3-dev libexpat1-dev libfmt-dev libhdf5-dev \
        libhwy-dev libmagic-dev libmatio-dev libmetis-dev libmuparser-dev libnlopt-dev libtomlplusplus-dev \
        libzip-dev nlohmann-json3-dev zlib1g-dev
      ;;
    mpi) echo libopenmpi-dev openmpi-bin ;;
    python) echo python3-dev python3-venv ;;
    test) echo libgtest-dev librapidcheck-dev libboost-context-dev liblapacke-dev libopenblas-serial-dev chromium mpich ;;
    bench) echo liblapacke-dev libboost-context-dev libmumps-seq-dev libopenblas-serial-dev python3-venv time ;;
    lint) echo clang-format-22 clang-tidy-22 shellcheck python3-venv git ;;
    fuzz) echo ccache clang-22 libclang-rt-22-dev pkg-config ;;
  esac
}

pip_packages_of() {
  case "$1" in
    python) echo 'nanobind>=2.12,<4' 'numpy>=1.24' 'matplotlib>=3.7' scipy ;;
    test) echo pytest h5py ipykernel nbclient openpyxl playwright ;;
    bench) echo numpy scipy ;;
    lint) echo 'mypy>=1.10,<3' 'ruff>=0.6,<1' ;;
  esac
}

give_up() {
  echo "$1" >&2
  exit 1
}

missing_from_apt() {
  local group package
  for group in "$@"; do
    for package in $(apt_packages_of "$group"); do
      [[ $(dpkg-query --show --showformat='${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || echo "$package"
    done
  done
}

may_use_apt() {
  command -v apt-get >/dev/null && command -v dpkg-query >/dev/null || return 1
  [[ $EUID == 0 || -z $(missing_from_apt "$@") ]] && return 0
  # Asking sudo itself would report a user who may not use it to the administrator.
  command -v sudo >/dev/null && [[ " $(id -nG) " =~ \ (sudo|admin|wheel)\  ]]
}

use_apt() {
  local missing as_root=()
  mapfile -t missing < <(missing_from_apt "$@")
  ((${#missing[@]} > 0)) || return 0
  ((EUID == 0)) || as_root=(sudo)
  echo "Installing ${missing[*]}" >&2
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

use_venv() {
  local wanted group
  read -ra wanted < <(for group in "$@"; do pip_packages_of "$group"; done | xargs)
  python=$PWD/.venv/bin/python
  ((${#wanted[@]} > 0)) || return 0
  [[ -x .venv/bin/pip ]] || python3 -m venv .venv
  .venv/bin/pip install --quiet --disable-pip-version-check "${wanted[@]}" >&2
}

conda_tool() {
  local tool
  for tool in "${MAMBA_EXE:-}" micromamba mamba "${CONDA_EXE:-}" conda; do
    type -P "$tool" && return 0
  done
  return 1
}

# conda_install PREFIX PACKAGE... makes the environment if need be, and adds those of the packages that it lacks.
conda_install() {
  local prefix=$1 missing=() package action=create tool
  for package in "${@:2}"; do
    compgen -G "$prefix/conda-meta/${package%%[<>=]*}-[0-9]*.json" >/dev/null || missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  tool=$(conda_tool) || give_up "mfss needs root with apt, or micromamba: get it from https://mamba.readthedocs.io"
  [[ ! -d $prefix/conda-meta ]] || action=install
  echo "Installing ${missing[*]} in $prefix" >&2
  "$tool" "$action" --yes --quiet --prefix "$prefix" --override-channels --channel conda-forge "${missing[@]}" >&2
}

use_conda() {
  local prefix=$1 wanted
  [[ " ${*:2} " != *" lint "* && " ${*:2} " != *" fuzz "* ]] || give_up "the linters and the fuzzer come from apt only"
  mapfile -t wanted < <(sed -n '/^dependencies:/,$ s/^  - //p' environment.yml)
  [[ " ${*:2} " != *" bench "* ]] || wanted+=(mumps-seq time)
  # An active environment that lacks Open MPI was made so, to use the cluster's own.
  if [[ $prefix == "${CONDA_PREFIX:-}" ]]; then mapfile -t wanted < <(printf '%s\n' "${wanted[@]}" | grep -vx openmpi); fi
  conda_install "$prefix" "${wanted[@]}"
  export CONDA_PREFIX=$prefix PATH=$prefix/bin:$PATH
  python=$prefix/bin/python
}

# shellcheck disable=SC2034 # $python is for the caller
use_packages() {
  local from=${MFSS_PACKAGES:-} prefix=$PWD/.conda
  if [[ -n ${CONDA_PREFIX:-} && ${CONDA_DEFAULT_ENV:-} != base ]]; then prefix=$CONDA_PREFIX; fi
  if [[ -z $from ]]; then
    if [[ ! -d $prefix/conda-meta ]] && may_use_apt "$@"; then from=apt; else from=conda; fi
  fi
  case "$from" in
    apt)
      use_apt "$@"
      use_venv "$@"
      ;;
    conda) use_conda "$prefix" "$@" ;;
    none) python=$(command -v python3) ;;
    *) give_up "MFSS_PACKAGES is $from; it must be apt, conda or none" ;;
  esac
}
