# The tests link the same objects with an emulated GPU.
add_library(mfss_cli OBJECT analyse.cpp bench.cpp command.cpp correlate.cpp devices.cpp fit.cpp import.cpp main.cpp merge.cpp
            pdf.cpp plan.cpp report.cpp run.cpp spectrum.cpp state.cpp status.cpp table.cpp)
target_link_libraries(mfss_cli PUBLIC mfss::mpi PRIVATE fmt::fmt CLI11::CLI11)
# Parsing and printing take no time, but optimising them does.
target_compile_options(mfss_cli PRIVATE $<$<CONFIG:Release>:-O1>)

add_executable(mfss)
target_link_libraries(mfss PRIVATE mfss_cli)
