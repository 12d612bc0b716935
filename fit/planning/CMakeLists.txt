# The top of the folder `fit`, and so the target for all of it.
mfss_library(fit allocation.cpp pilot.cpp
             PUBLIC mfss::fit_pooled mfss::fit_estimates)
