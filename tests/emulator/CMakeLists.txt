find_package(Boost 1.74 QUIET CONFIG OPTIONAL_COMPONENTS context)
if(NOT MFSS_TESTS AND NOT TARGET Boost::context)  # only one of the benchmarks needs it
  return()
endif()

# The real sources of cuda/, compiled for the host. As objects they come before the library mfss::cuda when a program is
# linked, so nothing is taken from that.
set_source_files_properties(${MFSS_CUDA_SOURCES} PROPERTIES LANGUAGE CXX)
function(add_emulated_gpu name)
  add_library(${name} OBJECT ${MFSS_CUDA_SOURCES} runtime.cpp scheduler.cpp vendor.cpp)
  target_compile_definitions(${name} PUBLIC MFSS_EMULATED PRIVATE THRUST_DEVICE_SYSTEM=THRUST_DEVICE_SYSTEM_CPP)
  target_compile_options(${name} PRIVATE -Wno-unknown-pragmas -Wno-subobject-linkage ${ARGN})
  target_include_directories(${name} PUBLIC ..)
  target_include_directories(${name} SYSTEM PRIVATE ${CUDAToolkit_INCLUDE_DIRS}/cccl)
  target_link_libraries(${name} PUBLIC mfss::cuda CUDA::toolkit fmt::fmt Boost::context)
  # The doubles of the vendor's functions are found by name, like the real ones.
  target_link_options(${name} INTERFACE -rdynamic)
endfunction()
# Sanitizing the switch between fibres would find nothing, and take most of the time.
set_source_files_properties(scheduler.cpp PROPERTIES COMPILE_OPTIONS "-O2;-fno-sanitize=all")

if(MFSS_BENCH)
  # For large lattices, at the speed of this processor. GCC vectorises the tile's loop well only if it is not unrolled.
  add_emulated_gpu(fast_emulated_gpu -O3 -march=native $<$<CXX_COMPILER_ID:GNU>:--param=max-completely-peel-times=4>)
  add_executable(bench_gpu-counts ${PROJECT_SOURCE_DIR}/bench/gpu_counts.cpp ${PROJECT_SOURCE_DIR}/bench/replay.cpp)
  target_link_libraries(bench_gpu-counts PRIVATE fast_emulated_gpu mfss::mfss)
  target_compile_options(bench_gpu-counts PRIVATE -O2)
  add_executable(bench_gpu-bars ${PROJECT_SOURCE_DIR}/bench/gpu_bars.cpp)
  target_link_libraries(bench_gpu-bars PRIVATE fast_emulated_gpu mfss::mfss)
  set_target_properties(fast_emulated_gpu bench_gpu-counts bench_gpu-bars PROPERTIES EXCLUDE_FROM_ALL ON)
  set_target_properties(fast_emulated_gpu PROPERTIES EXPORT_COMPILE_COMMANDS OFF)  # the linter sees the other one
endif()
if(NOT MFSS_TESTS)
  return()
endif()

set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
add_emulated_gpu(emulated_gpu -O1 ${sanitizers})
target_link_options(emulated_gpu INTERFACE ${sanitizers})

add_executable(mfss_emulated)
target_link_libraries(mfss_emulated PRIVATE emulated_gpu mfss_cli)

add_executable(emulated_tests bars_test.cpp bench_test.cpp check_test.cpp counts_test.cpp emulated_test.cpp ${PROJECT_SOURCE_DIR}/bench/replay.cpp)
target_include_directories(emulated_tests PRIVATE ${PROJECT_SOURCE_DIR}/bench)
target_link_libraries(emulated_tests PRIVATE emulated_gpu gpu_test_objects)
add_dependencies(emulated_tests mfss mfss_emulated)
gtest_discover_tests(emulated_tests TEST_PREFIX emulated. DISCOVERY_TIMEOUT 60)
