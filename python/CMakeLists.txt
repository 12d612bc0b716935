if(NOT SKBUILD AND NOT Python_EXECUTABLE AND EXISTS ${PROJECT_SOURCE_DIR}/.venv/bin/python)
  set(Python_EXECUTABLE ${PROJECT_SOURCE_DIR}/.venv/bin/python)
endif()
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir OUTPUT_VARIABLE nanobind_ROOT
                OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind CONFIG REQUIRED)

nanobind_add_module(_core NB_SUPPRESS_WARNINGS bindings.cpp call.cpp matrices.cpp values.cpp)
target_link_libraries(_core PRIVATE mfss::mfss)
target_compile_options(nanobind-static PRIVATE -w)
set_target_properties(nanobind-static PROPERTIES UNITY_BUILD OFF)

if(SKBUILD)
  install(TARGETS _core DESTINATION mfss COMPONENT python)
  install(TARGETS mfss DESTINATION mfss/bin COMPONENT python)
  install(FILES _mfss_command.py DESTINATION . COMPONENT python)
  return()
endif()

# Without pip, the package stands in BUILD/python, and `mfss report` finds its command beside the program.
set(package ${CMAKE_CURRENT_BINARY_DIR}/mfss)
set_target_properties(_core PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package})
file(MAKE_DIRECTORY ${package})
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/mfss mfss/*.py)
foreach(entry ${entries} figures report)
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/mfss/${entry} ${package}/${entry} SYMBOLIC)
endforeach()
file(GENERATE OUTPUT ${PROJECT_BINARY_DIR}/mfss-report
     CONTENT "#!/bin/sh\nPYTHONPATH='${CMAKE_CURRENT_BINARY_DIR}' exec '${Python_EXECUTABLE}' -m mfss.report \"$@\"\n"
     FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
add_custom_target(mfss_python DEPENDS mfss _core)
set(MFSS_PYTHON_EXECUTABLE ${Python_EXECUTABLE} PARENT_SCOPE)
