mfss_library(fit_numerics least_squares.cpp pivoted_qr.cpp reflection.cpp
             PUBLIC Eigen3::Eigen mfss::base PRIVATE hwy::hwy)
# Highway includes this once for every instruction set.
set_source_files_properties(reflection.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
