mfss_library(campaign campaign.cpp engine.cpp fits.cpp forecast.cpp plan.cpp recorder.cpp resources.cpp run.cpp
             single_state.cpp work_queue.cpp worker.cpp
             PUBLIC mfss::analysis mfss::solve PRIVATE mfss::cpu Threads::Threads tomlplusplus::tomlplusplus)
