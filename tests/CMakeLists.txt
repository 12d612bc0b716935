find_package(GTest REQUIRED CONFIG)
find_package(rapidcheck REQUIRED)
find_library(LAPACKE_LIBRARY lapacke REQUIRED)
find_library(OPENBLAS_LIBRARY openblas REQUIRED)
include(GoogleTest)

# The tests' own code is not where their time goes, and compiles three times as fast without optimisation.
add_compile_options(-O0 -Wp,-U_FORTIFY_SOURCE)  # which conda's HDF5 asks for, and which needs optimisation

add_library(test_support STATIC support/coverage.cpp support/false_transitions.cpp support/plain_bar.cpp
            support/reference.cpp support/synthetic.cpp support/workspace.cpp)
target_include_directories(test_support PUBLIC .)
target_compile_options(test_support PRIVATE -O2)
# Its declarations of LAPACK are not those of lapacke.h.
set_source_files_properties(support/plain_bar.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_compile_definitions(test_support PRIVATE MFSS_COMMAND="$<TARGET_FILE:mfss>" MFSS_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_link_libraries(test_support PUBLIC mfss::mfss ${LAPACKE_LIBRARY} ${OPENBLAS_LIBRARY})

file(GLOB sources CONFIGURE_DEPENDS analysis/*.cpp api/*.cpp bars/*.cpp base/*.cpp campaign/*.cpp cli/*.cpp cpu/*.cpp fit/*.cpp model/*.cpp solve/*.cpp
     store/*.cpp text/*.cpp)
add_executable(mfss_tests ${sources})
target_link_libraries(mfss_tests PRIVATE test_support GTest::gtest_main rapidcheck hwy::hwy HDF5::HDF5)
add_dependencies(mfss_tests mfss)
gtest_discover_tests(mfss_tests DISCOVERY_TIMEOUT 60 PROPERTIES TIMEOUT 7200)

add_test(NAME Install.AProgramBuildsAgainstTheInstalledLibrary
         COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/install_test.sh ${PROJECT_SOURCE_DIR} ${PROJECT_BINARY_DIR})
set_tests_properties(Install.AProgramBuildsAgainstTheInstalledLibrary PROPERTIES ENVIRONMENT
  "CMAKE_GENERATOR=${CMAKE_GENERATOR};CXX=${CMAKE_CXX_COMPILER}")

get_property(layers GLOBAL PROPERTY MFSS_LAYERS)
add_test(NAME Layers.NoDependencyPointsUp
         COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/layers_test.sh ${PROJECT_SOURCE_DIR} ${layers} run/cli python)

# These go through the command and the package, and take their expected values from NumPy and h5py.
if(MFSS_PYTHON)
  set_property(SOURCE campaign/new_quantity_test.cpp PROPERTY COMPILE_DEFINITIONS
               MFSS_PYTHON_COMMAND="PYTHONPATH=${PROJECT_BINARY_DIR}/python ${MFSS_PYTHON_EXECUTABLE}")
  add_library(file_faults MODULE support/file_faults.cpp)
  target_link_libraries(file_faults PRIVATE ${CMAKE_DL_LIBS})
  file(GLOB scripts CONFIGURE_DEPENDS python/test_*.py)
  foreach(script ${scripts})
    cmake_path(GET script STEM name)
    add_test(NAME python.${name} COMMAND ${MFSS_PYTHON_EXECUTABLE} -m pytest -q ${script})
    # ctest runs one test a core. OpenBLAS's threads would spin while they wait for one, and take ten times as long.
    set_tests_properties(python.${name} PROPERTIES TIMEOUT 7200 COST 100 ENVIRONMENT
      "OPENBLAS_NUM_THREADS=1;PYTHONPATH=${PROJECT_BINARY_DIR}/python;MFSS_COMMAND=$<TARGET_FILE:mfss>;MFSS_WITH_MPI=${MFSS_WITH_MPI};MPLBACKEND=agg;MFSS_FAULT_LIBRARY=$<TARGET_FILE:file_faults>")
  endforeach()
endif()

# Only for the linter: scripts/fuzz builds the first, and the test above the second.
add_library(linted_only OBJECT EXCLUDE_FROM_ALL fuzz/readers.cpp ../examples/cpp/one_state.cpp ../run/mpi/absent.cpp)
target_link_libraries(linted_only PRIVATE mfss::mfss)

# The same GPU tests run on a real device, where there is one, and in the emulator.
if(MFSS_WITH_CUDA)
  file(GLOB sources CONFIGURE_DEPENDS cuda/*.cpp)
  add_library(gpu_test_objects OBJECT ${sources})
  target_link_libraries(gpu_test_objects PUBLIC test_support GTest::gtest_main CUDA::toolkit)
  add_executable(gpu_tests)
  target_link_libraries(gpu_tests PRIVATE gpu_test_objects)
  gtest_discover_tests(gpu_tests TEST_PREFIX device. DISCOVERY_TIMEOUT 60)
  add_subdirectory(emulator)
endif()
