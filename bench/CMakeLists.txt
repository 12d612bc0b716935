find_library(MUMPS_LIBRARY dmumps_seq REQUIRED)
find_library(OPENBLAS_LIBRARY openblas REQUIRED)

find_library(COMPLEX_MUMPS_LIBRARY zmumps_seq REQUIRED)

foreach(name states models)
  add_executable(bench_${name} ${name}.cpp mumps_peer.cpp)
  target_link_libraries(bench_${name} PRIVATE mfss::mfss ${OPENBLAS_LIBRARY} ${MUMPS_LIBRARY} ${COMPLEX_MUMPS_LIBRARY}
                        ${METIS_LIBRARY})
endforeach()
target_compile_definitions(bench_models PRIVATE MFSS_SOURCE_DIR="${PROJECT_SOURCE_DIR}")

add_executable(bench_bars bars.cpp ../tests/support/plain_bar.cpp)
target_include_directories(bench_bars PRIVATE ../tests)
target_link_libraries(bench_bars PRIVATE mfss::bars ${OPENBLAS_LIBRARY})

find_library(LAPACKE_LIBRARY lapacke REQUIRED)
add_executable(bench_declared declared.cpp)
target_compile_definitions(bench_declared PRIVATE MFSS_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_link_libraries(bench_declared PRIVATE mfss::mfss ${OPENBLAS_LIBRARY} ${LAPACKE_LIBRARY})

if(MFSS_PYTHON)
  add_custom_target(bench_eigenstates)
  add_dependencies(bench_eigenstates mfss_python)
  add_dependencies(bench_declared mfss_python)
endif()

add_custom_target(bench_release)
add_dependencies(bench_release mfss)

add_executable(bench_fit fit.cpp ../tests/support/synthetic.cpp)
target_include_directories(bench_fit PRIVATE ../tests)
target_link_libraries(bench_fit PRIVATE mfss::fit)

add_executable(bench_coverage coverage.cpp ../tests/support/coverage.cpp ../tests/support/false_transitions.cpp
               ../tests/support/synthetic.cpp)
target_include_directories(bench_coverage PRIVATE ../tests)
target_compile_definitions(bench_coverage PRIVATE MFSS_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_link_libraries(bench_coverage PRIVATE mfss::fit)

add_executable(bench_moments moments.cpp)
target_link_libraries(bench_moments PRIVATE mfss::solve mfss::files)

add_executable(bench_store store.cpp)
target_link_libraries(bench_store PRIVATE mfss::files)
add_dependencies(bench_store mfss)

add_executable(bench_choice choice.cpp)
target_link_libraries(bench_choice PRIVATE mfss::mfss)

add_executable(bench_ranks ranks.cpp)
target_link_libraries(bench_ranks PRIVATE mfss::mfss)

if(MFSS_WITH_CUDA)
  add_executable(bench_gpu gpu.cpp)
  target_link_libraries(bench_gpu PRIVATE mfss::mfss CUDA::toolkit)
  # From `.venv/bin/pip install nvidia-cudss-cu13`, or from the system.
  file(GLOB wheels ${PROJECT_SOURCE_DIR}/.venv/lib/python*/site-packages/nvidia/cu${CUDAToolkit_VERSION_MAJOR})
  find_path(CUDSS_INCLUDE_DIR cudss.h HINTS ${wheels} ENV CUDSS_DIR PATH_SUFFIXES include)
  find_library(CUDSS_LIBRARY NAMES cudss libcudss.so.1 HINTS ${wheels} ENV CUDSS_DIR PATH_SUFFIXES lib)
  if(CUDSS_INCLUDE_DIR AND CUDSS_LIBRARY)
    target_sources(bench_gpu PRIVATE cudss_peer.cpp)
    target_include_directories(bench_gpu SYSTEM PRIVATE ${CUDSS_INCLUDE_DIR})
    target_compile_definitions(bench_gpu PRIVATE MFSS_WITH_CUDSS)
    target_link_libraries(bench_gpu PRIVATE ${CUDSS_LIBRARY} CUDA::cublas)
  endif()
endif()
