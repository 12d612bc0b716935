mfss_library(campaign_run correlate.cpp fits.cpp forecast.cpp options.cpp run.cpp status.cpp
             PUBLIC mfss::campaign_file mfss::campaign_ranks)
