mfss_library(measure boxes.cpp correlation.cpp histogram.cpp moments.cpp PUBLIC mfss::model)
