mfss_library(analysis band_edge.cpp bar_tables.cpp each.cpp fit_output.cpp fit_source.cpp import.cpp import_list.cpp origin.cpp pdf.cpp request.cpp
             sample_plan.cpp sample_plan_output.cpp spacing_tables.cpp spectrum.cpp spectrum_output.cpp state_analysis.cpp store_fit.cpp
             tables.cpp
             PUBLIC mfss::fit mfss::formats mfss::store nlohmann_json::nlohmann_json PRIVATE mfss::cpu Boost::headers)
