mfss_library(model bar.cpp extent.cpp hamiltonian.cpp hopping.cpp lattice.cpp models.cpp overlap.cpp sample.cpp sparse_hamiltonian.cpp
             user_model.cpp PUBLIC mfss::base)
# A fused multiply-add rounds differently, and a sample must not depend on the processor.
target_compile_options(mfss_model PRIVATE -ffp-contract=off -fno-math-errno -fno-semantic-interposition)
