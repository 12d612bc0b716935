mfss_library(bars green_bar.cpp slices.cpp transfer.cpp transfer_kernel.cpp
             PUBLIC mfss::model PRIVATE mfss::cpu hwy::hwy)
# Highway includes it once for every instruction set. All that have a fused multiply-add give the same bits, if the
# compiler fuses nothing by itself.
set_source_files_properties(transfer_kernel.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_compile_options(mfss_bars PRIVATE -ffp-contract=off)
