mfss_library(fit_forms form.cpp free_boxes_forms.cpp orders.cpp paper_forms.cpp scaling_data.cpp scaling_function.cpp scaling_model.cpp two_exponents_form.cpp
             PUBLIC Eigen3::Eigen mfss::fit_tables)
