# The libraries that mfss stands on. scripts/packages.sh and environment.yml name their packages.

# A conda environment's libraries go with its compiler, and the system's with the system's.
if(DEFINED ENV{CONDA_PREFIX})
  set(conda_prefix $ENV{CONDA_PREFIX})
  cmake_path(IS_PREFIX conda_prefix ${CMAKE_CXX_COMPILER} compiler_is_condas)
  if(compiler_is_condas)
    list(APPEND CMAKE_PREFIX_PATH ${conda_prefix})
  endif()
endif()

find_package(Threads REQUIRED)
find_package(fmt 8 REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE)
find_package(hwy 1.0 REQUIRED)
find_package(HDF5 1.10.7 REQUIRED COMPONENTS C)
find_package(Iconv REQUIRED)
find_package(ZLIB REQUIRED)
find_package(Boost 1.74 REQUIRED CONFIG)
find_package(tomlplusplus 3 REQUIRED)
find_package(nlohmann_json 3 REQUIRED)
find_package(CLI11 2 REQUIRED)

# Not every system has a CMake package of these. Each gives NAME_INCLUDE_DIR and NAME_LIBRARY.
foreach(library expat magic matio metis muParser nlopt zip)
  string(TOUPPER ${library} name)
  find_path(${name}_INCLUDE_DIR ${library}.h REQUIRED)
  string(TOLOWER ${library} file)
  find_library(${name}_LIBRARY ${file} REQUIRED)
  list(APPEND MFSS_OTHER_INCLUDE_DIRS ${${name}_INCLUDE_DIR})
endforeach()
