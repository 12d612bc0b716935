mfss_library(campaign_file campaign.cpp PUBLIC mfss::analysis PRIVATE tomlplusplus::tomlplusplus)
