mfss_library(store atomic_file.cpp hdf5_image.cpp merge.cpp model.cpp sample_file.cpp sample_writer.cpp
             shared_folder.cpp state_file.cpp store.cpp store_sweep.cpp user_block.cpp PUBLIC mfss::measure
             PRIVATE mfss::text HDF5::HDF5 Threads::Threads ZLIB::ZLIB nlohmann_json::nlohmann_json)
