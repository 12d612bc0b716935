mfss_library(campaign campaign.cpp correlate.cpp device_check.cpp devices.cpp engine.cpp fits.cpp follower.cpp
             forecast.cpp leader.cpp messages.cpp options.cpp plan.cpp progress_display.cpp ranks.cpp recorder.cpp
             resources.cpp run.cpp run_output.cpp single_state.cpp size_planner.cpp status.cpp trial.cpp work_queue.cpp worker.cpp
             PUBLIC mfss::analysis mfss::cuda PRIVATE mfss::cpu Threads::Threads tomlplusplus::tomlplusplus)
