mfss_library(mfss eigenstates.cpp mfss.cpp PUBLIC mfss::campaign mfss::cpu)
