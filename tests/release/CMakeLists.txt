# A user's project that needs every target and every declaration of the release. tests/install_test.sh builds it.
cmake_minimum_required(VERSION 3.25)
project(release_pins LANGUAGES CXX)
find_package(mfss 0.1 REQUIRED)

file(STRINGS headers.txt headers)
foreach(header ${headers})
  if(NOT EXISTS ${CMAKE_PREFIX_PATH}/include/${header})
    message(SEND_ERROR "the released header ${header} is not installed")
  endif()
endforeach()
if(NOT TARGET mfss::mfss)
  message(SEND_ERROR "the released target mfss::mfss is gone")
endif()

# Each folder's declarations must link with that folder's target alone.
file(WRITE ${PROJECT_BINARY_DIR}/main.cpp "int main() {}\n")
foreach(name analysis campaign cpu cuda fit formats measure model mpi solve store text)
  if(name STREQUAL "cuda" AND NOT CUDA_INCLUDE_DIRS)  # most of its headers need the toolkit's
    continue()
  endif()
  configure_file(${name}.pin ${name}.cpp COPYONLY)
  add_executable(${name} ${PROJECT_BINARY_DIR}/${name}.cpp ${PROJECT_BINARY_DIR}/main.cpp)
  target_include_directories(${name} PRIVATE . ${CUDA_INCLUDE_DIRS})
  target_compile_options(${name} PRIVATE -w)
  target_link_libraries(${name} PRIVATE mfss::${name} fmt::fmt HDF5::HDF5 nlohmann_json::nlohmann_json)
endforeach()
