mfss_library(campaign_ranks follower.cpp leader.cpp messages.cpp ranks.cpp PUBLIC mfss::campaign_work)
