mfss_library(fit_single assess.cpp minimise.cpp refits.cpp search.cpp
             PUBLIC mfss::fit_forms mfss::fit_numerics PRIVATE Boost::headers ${NLOPT_LIBRARY})
target_include_directories(mfss_fit_single SYSTEM PRIVATE ${NLOPT_INCLUDE_DIR})
