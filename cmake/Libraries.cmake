include(GNUInstallDirs)

# An installed header is promised to users for good, so only those on this list are installed.
file(STRINGS ${CMAKE_CURRENT_LIST_DIR}/public-headers.txt MFSS_PUBLIC_HEADERS)

# Installs those of the headers in `folder` that are listed under mfss/NAME.
function(mfss_install_headers name folder)
  file(GLOB headers RELATIVE ${folder} ${folder}/*.hpp)
  foreach(header ${headers})
    if(mfss/${name}/${header} IN_LIST MFSS_PUBLIC_HEADERS)
      install(FILES ${folder}/${header} DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/mfss/${name})
    endif()
  endforeach()
endfunction()

# mfss_library(NAME SOURCES... [PUBLIC libraries...] [PRIVATE libraries...]) makes the target mfss::NAME of a code
# folder. Its headers are included as "mfss/NAME/header.hpp", through a link that only its dependants can see, so a
# dependency that is not declared fails to compile.
function(mfss_library name)
  cmake_parse_arguments(ARG "" "" "PUBLIC;PRIVATE" ${ARGN})
  set(include_root ${PROJECT_BINARY_DIR}/include/${name})
  file(MAKE_DIRECTORY ${include_root}/mfss)
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR} ${include_root}/mfss/${name} SYMBOLIC)
  add_library(mfss_${name} STATIC ${ARG_UNPARSED_ARGUMENTS})
  add_library(mfss::${name} ALIAS mfss_${name})
  target_include_directories(mfss_${name} PUBLIC $<BUILD_INTERFACE:${include_root}>
                             $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  target_link_libraries(mfss_${name} PUBLIC ${ARG_PUBLIC} PRIVATE ${ARG_PRIVATE} fmt::fmt)
  target_compile_features(mfss_${name} INTERFACE cxx_std_20)
  set_target_properties(mfss_${name} PROPERTIES EXPORT_NAME ${name})
  set_property(GLOBAL APPEND PROPERTY MFSS_LIBRARIES mfss_${name})
  mfss_install_headers(${name} ${CMAKE_CURRENT_SOURCE_DIR})
endfunction()
