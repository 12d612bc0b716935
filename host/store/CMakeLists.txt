mfss_library(store atomic_file.cpp hdf5_image.cpp sample_file.cpp state_file.cpp store.cpp PUBLIC mfss::measure
             PRIVATE HDF5::HDF5 ZLIB::ZLIB nlohmann_json::nlohmann_json)
