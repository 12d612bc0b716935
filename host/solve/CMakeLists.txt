mfss_library(solve dense.cpp direct.cpp dissection.cpp filter_batch.cpp filter_lanczos.cpp polynomial.cpp spectrum_probe.cpp
             PUBLIC mfss::model PRIVATE Eigen3::Eigen)
