mfss_library(campaign_hardware bar_engine.cpp device_check.cpp devices.cpp engine.cpp plan.cpp rate.cpp records.cpp resources.cpp
             samples.cpp size_planner.cpp trial.cpp user_engine.cpp
             PUBLIC mfss::cuda mfss::store PRIVATE mfss::bars mfss::cpu mfss::text)
