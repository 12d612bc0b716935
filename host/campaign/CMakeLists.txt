mfss_library(campaign campaign.cpp device_check.cpp devices.cpp engine.cpp fits.cpp forecast.cpp plan.cpp recorder.cpp resources.cpp run.cpp
             single_state.cpp trial.cpp work_queue.cpp worker.cpp
             PUBLIC mfss::analysis mfss::cuda PRIVATE mfss::cpu Threads::Threads tomlplusplus::tomlplusplus)
