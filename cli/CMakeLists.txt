add_executable(mfss command.cpp fit.cpp main.cpp progress_display.cpp run.cpp spectrum.cpp state.cpp table.cpp)
target_link_libraries(mfss PRIVATE mfss::campaign fmt::fmt CLI11::CLI11)
