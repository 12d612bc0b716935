# `cmake --install` gives the command, the headers, the libraries and find_package(mfss).
include(CMakePackageConfigHelpers)

get_property(libraries GLOBAL PROPERTY MFSS_LIBRARIES)
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/mfss)
configure_package_config_file(cmake/mfssConfig.cmake.in mfssConfig.cmake INSTALL_DESTINATION ${package_folder})
write_basic_package_version_file(mfssConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(TARGETS mfss)
install(DIRECTORY include/mfss TYPE INCLUDE)
install(TARGETS ${libraries} EXPORT mfssTargets)
install(EXPORT mfssTargets NAMESPACE mfss:: DESTINATION ${package_folder})
install(FILES ${PROJECT_BINARY_DIR}/mfssConfig.cmake ${PROJECT_BINARY_DIR}/mfssConfigVersion.cmake
        DESTINATION ${package_folder})
