# The tests link the same objects with an emulated GPU.
add_library(mfss_cli OBJECT command.cpp devices.cpp fit.cpp main.cpp progress_display.cpp run.cpp spectrum.cpp state.cpp table.cpp)
target_link_libraries(mfss_cli PUBLIC mfss::campaign PRIVATE fmt::fmt CLI11::CLI11)
# Parsing and printing take no time, but optimising them does.
target_compile_options(mfss_cli PRIVATE $<$<CONFIG:Release>:-O1>)

add_executable(mfss)
target_link_libraries(mfss PRIVATE mfss_cli)
