mfss_library(analysis fit_output.cpp request.cpp spectrum.cpp spectrum_output.cpp tables.cpp
             PUBLIC mfss::fit mfss::store nlohmann_json::nlohmann_json PRIVATE Boost::headers)
