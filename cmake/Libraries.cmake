# The rules that every folder of code follows: what it may use, and how its headers are found and installed.
include(GNUInstallDirs)

# From the ground floor up. A library may only use those before it; docs/architecture.md draws them.
set(MFSS_LAYERS
    host/base host/text host/model host/solve host/measure host/cpu host/bars host/store host/formats
    cuda
    fit/tables fit/estimates fit/numerics fit/forms fit/single fit/pooled fit/planning
    analysis
    campaign/file campaign/hardware campaign/work campaign/ranks campaign/run campaign/present
    mpi api)

include(${CMAKE_CURRENT_LIST_DIR}/Headers.cmake)

# A header is included by its path from the top of the source, as "host/solve/direct.hpp". The compiler is not given
# that top, though: it gets a link to each folder that the target declares, so any other #include fails.
function(mfss_expose_headers target scope folder)
  set(include_root ${PROJECT_BINARY_DIR}/include/${target})
  cmake_path(GET folder PARENT_PATH parent)
  if(IS_SYMLINK ${include_root}/${parent})  # from an earlier build, before the folder was split
    file(REMOVE ${include_root}/${parent})
  endif()
  file(MAKE_DIRECTORY ${include_root}/${parent})
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/${folder} ${include_root}/${folder} SYMBOLIC)
  target_include_directories(${target} ${scope} $<BUILD_INTERFACE:${include_root}>)
endfunction()

# mfss_library(NAME SOURCES... [PUBLIC libraries...] [PRIVATE libraries...]) makes the target mfss::NAME of this folder.
function(mfss_library name)
  cmake_parse_arguments(ARG "" "" "PUBLIC;PRIVATE" ${ARGN})
  cmake_path(RELATIVE_PATH CMAKE_CURRENT_SOURCE_DIR BASE_DIRECTORY ${PROJECT_SOURCE_DIR} OUTPUT_VARIABLE folder)
  foreach(library ${ARG_PUBLIC} ${ARG_PRIVATE})
    if(library MATCHES "^mfss::" AND NOT TARGET ${library})  # the folders are added in the order of the layers
      message(FATAL_ERROR "${folder} uses ${library}, which is not below it in MFSS_LAYERS")
    endif()
  endforeach()
  add_library(mfss_${name} STATIC ${ARG_UNPARSED_ARGUMENTS})
  add_library(mfss::${name} ALIAS mfss_${name})
  mfss_expose_headers(mfss_${name} PUBLIC ${folder})
  target_include_directories(mfss_${name} INTERFACE $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  target_link_libraries(mfss_${name} PUBLIC ${ARG_PUBLIC} PRIVATE ${ARG_PRIVATE} fmt::fmt)
  target_compile_features(mfss_${name} INTERFACE cxx_std_20)
  set_target_properties(mfss_${name} PROPERTIES EXPORT_NAME ${name})
  set_property(GLOBAL APPEND PROPERTY MFSS_LIBRARIES mfss_${name})
  mfss_forward_headers(mfss_${name} ${folder})
endfunction()
