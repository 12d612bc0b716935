mfss_library(cpu balanced_factor.cpp basis_kernels.cpp block_kernels.cpp compressed_front.cpp cubic_factor.cpp dense_states.cpp
             filter_backend.cpp front_kernels.cpp
             front_layout.cpp large_array.cpp low_rank.cpp moments_kernel.cpp multifrontal.cpp nearest_states.cpp
             panel_kernels.cpp panel_work.cpp sparse_backend.cpp stencil_kernel.cpp stencil_plan.cpp vector_kernels.cpp
             PUBLIC mfss::solve mfss::measure PRIVATE hwy::hwy Eigen3::Eigen)
# Highway includes each of these once for every instruction set.
set_source_files_properties(basis_kernels.cpp block_kernels.cpp front_kernels.cpp moments_kernel.cpp panel_kernels.cpp stencil_kernel.cpp
                            vector_kernels.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
