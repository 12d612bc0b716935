mfss_library(model sample.cpp hamiltonian.cpp hopping.cpp)
target_include_directories(mfss_model SYSTEM PRIVATE ${RANDOM123_INCLUDE_DIR})
# A fused multiply-add rounds differently, and a sample must not depend on the processor.
target_compile_options(mfss_model PRIVATE -ffp-contract=off)
