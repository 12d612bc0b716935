mfss_library(fit_pooled answer.cpp fit.cpp pool_members.cpp pool_refits.cpp replicas.cpp small_lattices.cpp window.cpp
             PUBLIC mfss::fit_single)
