mfss_library(fit_pooled answer.cpp evidence.cpp fit.cpp held.cpp outlier.cpp rivals.cpp
             pool_members.cpp pool_refits.cpp replicas.cpp small_lattices.cpp window.cpp
             PUBLIC mfss::fit_single)
