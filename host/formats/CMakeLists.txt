mfss_library(formats cube.cpp file_bytes.cpp grid.cpp hdf5.cpp npy.cpp number_words.cpp text_layout.cpp text_rows.cpp
             wavefunction.cpp workbook.cpp zip.cpp PUBLIC mfss::measure mfss::text fmt::fmt PRIVATE mfss::store HDF5::HDF5 ZLIB::ZLIB ${ZIP_LIBRARY} ${EXPAT_LIBRARY})
target_include_directories(mfss_formats SYSTEM PRIVATE ${ZIP_INCLUDE_DIR} ${EXPAT_INCLUDE_DIR})
