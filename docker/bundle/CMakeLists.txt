# The GPU's tests and benchmark without what the other tests and benchmarks need. scripts/bundle packs them.
find_package(GTest REQUIRED CONFIG)
find_library(LAPACKE_LIBRARY lapacke REQUIRED)
find_library(LAPACK_LIBRARY lapack REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS ../../tests/cuda/*.cpp)
add_executable(gpu_tests ${sources} ../../tests/support/plain_bar.cpp ../../tests/support/reference.cpp
               ../../tests/support/workspace.cpp)
target_include_directories(gpu_tests PRIVATE ../../tests)
# It declares LAPACK's functions itself.
set_source_files_properties(../../tests/support/plain_bar.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_compile_definitions(gpu_tests PRIVATE MFSS_COMMAND="mfss" MFSS_SOURCE_DIR=".")
target_compile_options(gpu_tests PRIVATE -O1)
target_link_libraries(gpu_tests PRIVATE mfss::mfss fmt::fmt GTest::gtest_main CUDA::toolkit ${LAPACKE_LIBRARY}
                      ${LAPACK_LIBRARY})

add_executable(bench_gpu ../../bench/gpu.cpp)
target_link_libraries(bench_gpu PRIVATE mfss::mfss fmt::fmt CUDA::toolkit)

add_custom_target(bundle)
add_dependencies(bundle mfss gpu_tests bench_gpu)
