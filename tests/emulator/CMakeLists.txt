find_package(Boost 1.74 REQUIRED CONFIG COMPONENTS context)

# The real sources of cuda/, compiled for the host under the sanitizers. As objects they come before the library
# mfss::cuda when a program is linked, so nothing is taken from that.
set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
set_source_files_properties(${MFSS_CUDA_SOURCES} PROPERTIES LANGUAGE CXX)
add_library(emulated_gpu OBJECT ${MFSS_CUDA_SOURCES} runtime.cpp scheduler.cpp vendor.cpp vendor_dense.cpp)
target_compile_definitions(emulated_gpu PUBLIC MFSS_EMULATED PRIVATE THRUST_DEVICE_SYSTEM=THRUST_DEVICE_SYSTEM_CPP)
target_compile_options(emulated_gpu PRIVATE -O1 -Wno-unknown-pragmas -Wno-subobject-linkage ${sanitizers})
target_include_directories(emulated_gpu PUBLIC ..)
target_include_directories(emulated_gpu SYSTEM PRIVATE ${CUDAToolkit_INCLUDE_DIRS}/cccl)
target_link_libraries(emulated_gpu PUBLIC mfss::cuda CUDA::toolkit fmt::fmt Boost::context ${OPENBLAS_LIBRARY})
# Sanitizing the switch between fibres would find nothing, and take most of the time.
set_source_files_properties(scheduler.cpp PROPERTIES COMPILE_OPTIONS "-O2;-fno-sanitize=all")
# The doubles of the vendor's functions are found by name, like the real ones.
target_link_options(emulated_gpu INTERFACE ${sanitizers} -rdynamic)

add_executable(mfss_emulated)
target_link_libraries(mfss_emulated PRIVATE emulated_gpu mfss_cli)

add_executable(emulated_tests emulated_test.cpp)
target_link_libraries(emulated_tests PRIVATE emulated_gpu gpu_test_objects)
add_dependencies(emulated_tests mfss mfss_emulated)
gtest_discover_tests(emulated_tests TEST_PREFIX emulated. DISCOVERY_TIMEOUT 60)

if(MFSS_BENCH)
  add_executable(bench_gpu_emulated ${PROJECT_SOURCE_DIR}/bench/gpu.cpp)
  target_link_libraries(bench_gpu_emulated PRIVATE emulated_gpu mfss::campaign)
  set_target_properties(bench_gpu_emulated PROPERTIES EXCLUDE_FROM_ALL ON)
endif()
