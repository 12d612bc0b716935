mfss_library(solve dense.cpp filter_batch.cpp filter_lanczos.cpp polynomial.cpp spectrum_probe.cpp
             PUBLIC mfss::model PRIVATE Eigen3::Eigen)
