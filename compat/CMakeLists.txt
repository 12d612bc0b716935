# Released interfaces that the design has outgrown. They are deprecated, and nothing in the product uses them.
#
# mfss_compat(NAME SOURCES...) builds those of compat/NAME. A program that links mfss::NAME gets them with it, and their
# headers are installed where the release had them.
function(mfss_compat name)
  list(TRANSFORM ARGN PREPEND ${name}/)
  add_library(mfss_compat_${name} STATIC ${ARGN})
  mfss_expose_headers(mfss_compat_${name} PRIVATE compat/${name})
  target_compile_options(mfss_compat_${name} PRIVATE -Wno-deprecated-declarations)
  target_link_libraries(mfss_compat_${name} PRIVATE mfss::${name})
  target_link_libraries(mfss_${name} INTERFACE $<LINK_ONLY:mfss_compat_${name}>)
  set_target_properties(mfss_compat_${name} PROPERTIES EXPORT_NAME compat_${name})
  set_property(GLOBAL APPEND PROPERTY MFSS_LIBRARIES mfss_compat_${name})
  mfss_forward_headers(mfss_${name} compat/${name})
endfunction()

mfss_compat(analysis condense.cpp)
mfss_compat(fit estimator.cpp search.cpp)
mfss_compat(campaign follower.cpp)
mfss_compat(cpu multifrontal.cpp tiled_front.cpp)
mfss_compat(solve batch_of_one.cpp narrow_fronts.cpp)
if(MFSS_WITH_CUDA)
  mfss_compat(cuda direct_backend.cpp front_kernels.cu front_plan.cpp)
  target_include_directories(mfss_compat_cuda SYSTEM PRIVATE ${CUDAToolkit_INCLUDE_DIRS})
else()
  mfss_compat(cuda absent.cpp)
endif()
