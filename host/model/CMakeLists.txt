mfss_library(model sample.cpp hamiltonian.cpp hopping.cpp PUBLIC mfss::base)
# A fused multiply-add rounds differently, and a sample must not depend on the processor.
target_compile_options(mfss_model PRIVATE -ffp-contract=off)
