mfss_library(measure moments.cpp PUBLIC mfss::model)
