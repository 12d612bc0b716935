mfss_library(formats arrays.cpp crystal_grids.cpp cube.cpp dialects.cpp file_bytes.cpp grid.cpp hdf5.cpp mat.cpp npy.cpp
             number_words.cpp other_files.cpp other_grids.cpp table_text.cpp
             text_layout.cpp text_rows.cpp wavefunction.cpp workbook.cpp zip.cpp
             PUBLIC mfss::measure mfss::text
             PRIVATE HDF5::HDF5 ZLIB::ZLIB Boost::headers ${MATIO_LIBRARY} ${ZIP_LIBRARY} ${EXPAT_LIBRARY})
target_include_directories(mfss_formats SYSTEM PRIVATE ${MATIO_INCLUDE_DIR} ${ZIP_INCLUDE_DIR} ${EXPAT_INCLUDE_DIR})
# An imported state is known by the bits of its normalised values, so a product and a sum must round apart everywhere.
target_compile_options(mfss_formats PRIVATE -ffp-contract=off)
