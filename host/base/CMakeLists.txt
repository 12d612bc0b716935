mfss_library(base errors.cpp hdf5_lock.cpp parallel.cpp PUBLIC fmt::fmt PRIVATE HDF5::HDF5 Threads::Threads)
