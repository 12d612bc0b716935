mfss_library(campaign_hardware device_check.cpp devices.cpp engine.cpp model_engines.cpp plan.cpp rate.cpp resources.cpp
             samples.cpp size_planner.cpp trial.cpp
             PUBLIC mfss::cuda mfss::store PRIVATE mfss::cpu mfss::text)
