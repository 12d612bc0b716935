mfss_library(fit_tables crossing.cpp named_sizes.cpp selection.cpp table.cpp table_columns.cpp table_reader.cpp
             PUBLIC mfss::text)
