mfss_library(fit allocation.cpp answer.cpp assess.cpp control.cpp crossing.cpp estimator.cpp fit.cpp least_squares.cpp minimise.cpp named_sizes.cpp orders.cpp
             peak.cpp pilot.cpp pivoted_qr.cpp pool_members.cpp pool_refits.cpp refits.cpp reflection.cpp replicas.cpp scaling_data.cpp
             scaling_function.cpp scaling_model.cpp search.cpp selection.cpp small_lattices.cpp table.cpp
             table_columns.cpp table_reader.cpp window.cpp
             PUBLIC Eigen3::Eigen mfss::text PRIVATE Boost::headers hwy::hwy ${NLOPT_LIBRARY})
target_include_directories(mfss_fit SYSTEM PRIVATE ${NLOPT_INCLUDE_DIR})
# Highway includes this once for every instruction set.
set_source_files_properties(reflection.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
