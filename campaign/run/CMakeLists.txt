mfss_library(campaign_run benchmark.cpp budget.cpp correlate.cpp fits.cpp forecast.cpp options.cpp planning.cpp
             run.cpp states_advice.cpp status.cpp user_campaign.cpp
             PUBLIC mfss::campaign_file mfss::campaign_ranks)
