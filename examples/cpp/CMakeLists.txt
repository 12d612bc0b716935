cmake_minimum_required(VERSION 3.25)
project(one_state LANGUAGES CXX)

find_package(mfss REQUIRED)
add_executable(one_state one_state.cpp)
target_link_libraries(one_state PRIVATE mfss::mfss)
