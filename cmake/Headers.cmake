# Users include a header by its installed path, as <mfss/fit/fit.hpp>, wherever its source has moved to since.
set(list_of_headers ${CMAKE_CURRENT_LIST_DIR}/public-headers.txt)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${list_of_headers})
file(STRINGS ${list_of_headers} MFSS_HEADERS REGEX "^mfss/")
set(MFSS_HEADER_LINE "^([^ ]+) +([^ ]+) +([a-z]+)$")

# For a project that takes mfss in with add_subdirectory: the installed paths of the folder's headers, in the build tree.
function(mfss_forward_headers target folder)
  foreach(line ${MFSS_HEADERS})
    string(REGEX MATCH ${MFSS_HEADER_LINE} line "${line}")
    cmake_path(GET CMAKE_MATCH_2 PARENT_PATH home)
    if(home STREQUAL folder)
      file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/include/${target}/${CMAKE_MATCH_1}
           CONTENT "#include \"${PROJECT_SOURCE_DIR}/${CMAKE_MATCH_2}\"\n")
    endif()
  endforeach()
endfunction()

# Installs a copy of each listed header whose own #include lines name installed paths.
function(mfss_install_headers)
  install(CODE "set(MFSS_SOURCE [[${PROJECT_SOURCE_DIR}]])
                set(MFSS_STAGE [[${PROJECT_BINARY_DIR}/installed-headers]])
                set(MFSS_HEADERS [[${MFSS_HEADERS}]])
                set(MFSS_HEADER_LINE [=[${MFSS_HEADER_LINE}]=])")
  install(SCRIPT ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/StageHeaders.cmake)
  install(DIRECTORY ${PROJECT_BINARY_DIR}/installed-headers/mfss DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
endfunction()
