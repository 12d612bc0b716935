# The top of the folder `campaign`, and so the target for all of it.
mfss_library(campaign progress_display.cpp run_output.cpp PUBLIC mfss::campaign_run)
