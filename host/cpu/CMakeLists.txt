mfss_library(cpu filter_backend.cpp front_kernels.cpp front_layout.cpp large_array.cpp moments_kernel.cpp
             multifrontal.cpp stencil_kernel.cpp stencil_plan.cpp
             vector_kernels.cpp PUBLIC mfss::solve mfss::measure PRIVATE hwy::hwy Threads::Threads)
