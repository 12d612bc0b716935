# The libraries, from the ground floor up. A folder may only use those before it; docs/architecture.md draws them, and
# tests/layers_test.sh checks it.
include(GNUInstallDirs)

# mfss_library(NAME FOLDERS... [PUBLIC libraries...] [PRIVATE libraries...]) makes the target mfss::NAME of all sources
# in these folders, but for those in MFSS_LEFT_OUT. A header is included by its path from the top.
function(mfss_library name)
  cmake_parse_arguments(ARG "" "" "PUBLIC;PRIVATE" ${ARGN})
  add_library(mfss_${name} STATIC)
  add_library(mfss::${name} ALIAS mfss_${name})
  foreach(folder ${ARG_UNPARSED_ARGUMENTS})
    file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} ${folder}/*.cpp ${folder}/*.cu)
    list(REMOVE_ITEM sources ${MFSS_LEFT_OUT})
    target_sources(mfss_${name} PRIVATE ${sources})
    string(MAKE_C_IDENTIFIER ${folder} group)
    set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${group})
    set_property(GLOBAL APPEND PROPERTY MFSS_LAYERS ${folder})
  endforeach()
  target_include_directories(mfss_${name} PUBLIC "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR};${PROJECT_SOURCE_DIR}/include>"
                             $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  target_include_directories(mfss_${name} SYSTEM PRIVATE ${MFSS_OTHER_INCLUDE_DIRS})
  target_link_libraries(mfss_${name} PUBLIC ${ARG_PUBLIC} PRIVATE ${ARG_PRIVATE})
  target_compile_features(mfss_${name} INTERFACE cxx_std_20)
  set_target_properties(mfss_${name} PROPERTIES EXPORT_NAME ${name} UNITY_BUILD_MODE GROUP)
  set_property(GLOBAL APPEND PROPERTY MFSS_LIBRARIES mfss_${name})
endfunction()

# Each of these stands in for what a build lacks.
set(MFSS_LEFT_OUT run/mpi/absent.cpp cuda/absent.cpp)
file(GLOB MFSS_CUDA_SOURCES CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} cuda/*.cpp cuda/*.cu)
list(REMOVE_ITEM MFSS_CUDA_SOURCES cuda/absent.cpp)
if(NOT MFSS_WITH_CUDA)
  list(REMOVE_ITEM MFSS_LEFT_OUT cuda/absent.cpp)
  list(APPEND MFSS_LEFT_OUT ${MFSS_CUDA_SOURCES})
endif()
if(NOT MFSS_WITH_MPI)
  list(TRANSFORM MFSS_LEFT_OUT REPLACE run/mpi/absent.cpp run/mpi/ranks.cpp)
endif()
list(TRANSFORM MFSS_CUDA_SOURCES PREPEND ${PROJECT_SOURCE_DIR}/)  # the tests' emulator compiles them for the host

mfss_library(base host/base host/text PUBLIC fmt::fmt nlohmann_json::nlohmann_json
             PRIVATE HDF5::HDF5 Threads::Threads Iconv::Iconv ZLIB::ZLIB ${MAGIC_LIBRARY})

mfss_library(model host/model host/declared host/measure PUBLIC mfss::base PRIVATE ${MUPARSER_LIBRARY})
# A fused multiply-add rounds differently, and a sample must not depend on the processor.
target_compile_options(mfss_model PRIVATE -ffp-contract=off -fno-math-errno -fno-semantic-interposition)

mfss_library(solve host/solve host/cpu PUBLIC mfss::model Eigen3::Eigen PRIVATE hwy::hwy ${METIS_LIBRARY})
# GCC takes the files of a unity build for headers, and then objects to a private type in a coroutine's frame.
target_compile_options(mfss_solve PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)

mfss_library(bars host/bars PUBLIC mfss::solve PRIVATE hwy::hwy)
# All instruction sets that have a fused multiply-add give the same bits, if the compiler fuses nothing by itself.
target_compile_options(mfss_bars PRIVATE -ffp-contract=off)

mfss_library(files host/store host/formats PUBLIC mfss::model
             PRIVATE HDF5::HDF5 ZLIB::ZLIB Boost::headers ${MATIO_LIBRARY} ${ZIP_LIBRARY} ${EXPAT_LIBRARY})
# An imported state is known by the bits of its normalised values, so a product and a sum must round apart everywhere.
target_compile_options(mfss_files PRIVATE -ffp-contract=off)

mfss_library(cuda cuda PUBLIC mfss::bars)
if(MFSS_WITH_CUDA)
  # The runtime is static and the vendor's libraries are opened on first use, so the program starts anywhere.
  target_link_libraries(mfss_cuda PRIVATE $<BUILD_INTERFACE:CUDA::cudart_static>
                        $<INSTALL_INTERFACE:${CUDA_cudart_static_LIBRARY}> Threads::Threads rt ${CMAKE_DL_LIBS})
  set_source_files_properties(cuda/vendor.cpp PROPERTIES COMPILE_DEFINITIONS MFSS_TOOLKIT_LIBRARIES="${CUDAToolkit_LIBRARY_DIR}")
  target_compile_options(mfss_cuda PRIVATE "$<$<COMPILE_LANGUAGE:CUDA>:--expt-relaxed-constexpr;-Xptxas=--warn-on-spills,--warn-on-local-memory-usage>")
endif()

mfss_library(fit fit/tables fit/estimates fit/numerics fit/forms fit/single fit/pooled fit/planning fit/quantities
             fit/analysis PUBLIC mfss::files mfss::solve PRIVATE hwy::hwy Boost::headers ${NLOPT_LIBRARY})

mfss_library(mfss run/campaign run/hardware run/work run/ranks run/jobs run/mpi run/api
             PUBLIC mfss::fit mfss::bars mfss::cuda PRIVATE tomlplusplus::tomlplusplus)
# toml++ then writes 16.54, and not 16.539999999999999.
target_compile_definitions(mfss_mfss PRIVATE TOML_FLOAT_CHARCONV=1)
if(MFSS_WITH_MPI)
  target_link_libraries(mfss_mfss PRIVATE MPI::MPI_C)
  target_compile_definitions(mfss_mfss PRIVATE OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX)
endif()

# Highway includes each of these once for every instruction set.
file(GLOB kernels CONFIGURE_DEPENDS host/solve/*_kernels.cpp host/cpu/*_kernel*.cpp
     host/bars/*_kernel.cpp fit/numerics/reflection.cpp)
set_source_files_properties(${kernels} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

# The tests link the command's objects with an emulated GPU too.
file(GLOB sources CONFIGURE_DEPENDS run/cli/*.cpp)
add_library(mfss_cli OBJECT ${sources})
target_link_libraries(mfss_cli PUBLIC mfss::mfss PRIVATE CLI11::CLI11)
add_executable(mfss)
target_link_libraries(mfss PRIVATE mfss_cli)

# Parsing, planning and printing take no time, but optimising them does.
foreach(target mfss_mfss mfss_cli)
  target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O1>)
endforeach()
