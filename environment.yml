# All that mfss needs to build and to pass its tests, without root:
#   micromamba create -f environment.yml && micromamba activate mfss
#   cmake -S . -B build && cmake --build build
# scripts/packages.sh reads the packages from here too, one a line.
name: mfss
channels:
  - conda-forge
  - nodefaults
dependencies:
  # the program
  - binutils
  - c-compiler
  - cxx-compiler
  - cmake>=3.25
  - make
  - ninja
  - cli11
  - eigen
  - expat
  - fmt
  - hdf5
  - libboost-devel
  - libhwy
  - libmagic
  - libmatio
  - libzip
  - muparser
  - metis
  - nlohmann_json
  - nlopt
  - tomlplusplus
  - zlib
  # several machines; leave it out to use a cluster's own MPI
  - openmpi
  # the Python package
  - python>=3.10
  - pip
  - matplotlib-base>=3.7
  - nanobind>=2.12
  - numpy>=1.24
  - scipy
  # the tests
  - gtest
  - h5py
  - ipykernel
  - liblapacke
  - nbclient
  - openblas
  - openpyxl
  - pytest
  - rapidcheck
