mfss_library(base errors.cpp hdf5_lock.cpp parallel.cpp running_clock.cpp PUBLIC fmt::fmt PRIVATE HDF5::HDF5 Threads::Threads)
