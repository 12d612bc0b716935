# A user's project that needs every target and every declaration of the releases. tests/install_test.sh builds it.
cmake_minimum_required(VERSION 3.25)
project(release_pins LANGUAGES CXX)
find_package(mfss 0.1 REQUIRED)
find_package(mfss 0.2 REQUIRED)

file(STRINGS headers.txt headers)
foreach(header ${headers})
  if(NOT EXISTS ${CMAKE_PREFIX_PATH}/include/${header})
    message(SEND_ERROR "the released header ${header} is not installed")
  endif()
endforeach()
foreach(name campaign_file campaign_hardware campaign_ranks campaign_run campaign_work compat_campaign compat_cpu
             compat_cuda compat_solve)
  if(NOT TARGET mfss::${name})
    message(SEND_ERROR "the released target mfss::${name} is gone")
  endif()
endforeach()

# Each folder's declarations must link with that folder's target alone.
file(WRITE ${PROJECT_BINARY_DIR}/main.cpp "int main() {}\n")
foreach(name analysis base campaign cpu cuda fit formats measure mfss model mpi solve store text)
  if(name STREQUAL "cuda" AND NOT CUDA_INCLUDE_DIRS)  # most of its headers need the toolkit's
    continue()
  endif()
  configure_file(${name}.pin ${name}.cpp COPYONLY)
  add_executable(${name} ${PROJECT_BINARY_DIR}/${name}.cpp ${PROJECT_BINARY_DIR}/main.cpp)
  target_include_directories(${name} PRIVATE . ${CUDA_INCLUDE_DIRS})
  target_compile_options(${name} PRIVATE -w)
  target_link_libraries(${name} PRIVATE mfss::${name} fmt::fmt HDF5::HDF5 nlohmann_json::nlohmann_json)
endforeach()
