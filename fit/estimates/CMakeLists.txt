mfss_library(fit_estimates estimator.cpp peak.cpp
             PUBLIC mfss::fit_tables)
