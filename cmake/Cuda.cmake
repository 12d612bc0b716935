# Sets MFSS_WITH_CUDA if the GPU backend is wanted and can be built.
set(MFSS_CUDA AUTO CACHE STRING "Build the GPU backend: AUTO (if nvcc 12.8 or later is found), ON or OFF")
set(MFSS_WITH_CUDA OFF)
if(NOT MFSS_CUDA)
  return()
endif()

# For projects that require 3.25, CMake 3.25.1 marks the library nvToolsExt as deprecated, and fails if the toolkit lacks it.
set(required_version ${CMAKE_MINIMUM_REQUIRED_VERSION})
set(CMAKE_MINIMUM_REQUIRED_VERSION 3.24)
find_package(CUDAToolkit 12.8 QUIET)
set(CMAKE_MINIMUM_REQUIRED_VERSION ${required_version})
if(NOT CUDAToolkit_FOUND OR NOT CUDAToolkit_NVCC_EXECUTABLE)
  if(NOT MFSS_CUDA STREQUAL "AUTO")
    message(FATAL_ERROR "MFSS_CUDA is ${MFSS_CUDA}, but no CUDA toolkit of version 12.8 or later was found")
  endif()
  message(STATUS "No CUDA toolkit of version 12.8 or later: building for the CPU only")
  return()
endif()

# nvcc refuses a host compiler that is newer than itself, as a conda environment's often is.
if(MFSS_CUDA STREQUAL "AUTO" AND NOT CMAKE_CUDA_HOST_COMPILER AND NOT DEFINED ENV{CUDAHOSTCXX})
  execute_process(COMMAND ${CUDAToolkit_NVCC_EXECUTABLE} -E -x cu /dev/null RESULT_VARIABLE failed OUTPUT_QUIET ERROR_QUIET)
  if(failed)
    message(WARNING "nvcc ${CUDAToolkit_VERSION} does not accept this C++ compiler, so mfss is built for the CPU only. "
                    "For the GPU, use a newer CUDA, or name an older compiler in CUDAHOSTCXX.")
    return()
  endif()
endif()

# 13.2.86 is the compiler of CUDA 13.2 Update 2.
if(CUDAToolkit_VERSION VERSION_LESS 13.2.86)
  message(WARNING "This is nvcc ${CUDAToolkit_VERSION}. NVIDIA reports that nvcc from 12.8 to 13.2 Update 1 can corrupt "
                  "registers in kernels with nested divergence. Prefer CUDA 13.2 Update 2, 13.3 or later, and run "
                  "`mfss devices` before a campaign.")
endif()

if(NOT DEFINED CMAKE_CUDA_ARCHITECTURES AND NOT DEFINED ENV{CUDAARCHS})
  set(CMAKE_CUDA_ARCHITECTURES 75-real 80-real 86-real 89-real 90-real 100-real 120-real 75-virtual
      CACHE STRING "GPU architectures")
endif()
if(NOT CMAKE_CUDA_COMPILER)
  set(CMAKE_CUDA_COMPILER ${CUDAToolkit_NVCC_EXECUTABLE})
endif()
enable_language(CUDA)
# CMake before 3.25.2 does not know nvcc's flag for C++20.
set(CMAKE_CUDA20_STANDARD_COMPILE_OPTION -std=c++20)
set(CMAKE_CUDA20_EXTENSION_COMPILE_OPTION -std=c++20)
set(CMAKE_CUDA_STANDARD 20)
set(MFSS_WITH_CUDA ON)
