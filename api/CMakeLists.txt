mfss_library(mfss mfss.cpp PUBLIC mfss::campaign mfss::cpu)
