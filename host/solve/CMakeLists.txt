mfss_library(solve block_davidson.cpp davidson.cpp dense.cpp direct_batch.cpp dissection.cpp filter_batch.cpp
             filter_lanczos.cpp ordering.cpp panel_algebra.cpp polynomial.cpp ritz_pairs.cpp separators.cpp spectrum_probe.cpp
             thinned_lattice.cpp
             PUBLIC mfss::model PRIVATE Eigen3::Eigen ${METIS_LIBRARY})
target_include_directories(mfss_solve SYSTEM PRIVATE ${METIS_INCLUDE_DIR})
# GCC takes the files of a unity build for headers, and then objects to a private type in a coroutine's frame.
target_compile_options(mfss_solve PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
