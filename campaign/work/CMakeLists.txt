mfss_library(campaign_work recorder.cpp single_state.cpp work_queue.cpp worker.cpp
             PUBLIC mfss::campaign_hardware PRIVATE Threads::Threads)
