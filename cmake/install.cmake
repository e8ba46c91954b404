# What `cmake --install` puts in place. Nothing in it names the prefix, so an installation can be moved.

include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(LODE_MODELS_DIR ${CMAKE_INSTALL_DATADIR}/lode/models)
set(LODE_PACKAGE_DIR ${CMAKE_INSTALL_LIBDIR}/cmake/lode)

function(lode_install_layer name)
  if(NOT LODE_STATIC)
    set_target_properties(lode_${name} PROPERTIES EXPORT_NAME ${name})
    install(TARGETS lode_${name} EXPORT lode-targets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
    if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/include)
      install(DIRECTORY include/ TYPE INCLUDE)
    endif()
  endif()
endfunction()

install(DIRECTORY models/ DESTINATION ${LODE_MODELS_DIR} OPTIONAL)
install(FILES LICENSE TYPE DOC)
if(NOT LODE_STATIC)
  install(EXPORT lode-targets NAMESPACE lode:: DESTINATION ${LODE_PACKAGE_DIR})
  write_basic_package_version_file(lode-config-version.cmake COMPATIBILITY SameMajorVersion)
  configure_package_config_file(cmake/lode-config.cmake.in lode-config.cmake
                                INSTALL_DESTINATION ${LODE_PACKAGE_DIR} PATH_VARS LODE_MODELS_DIR)
  install(FILES ${PROJECT_BINARY_DIR}/lode-config.cmake ${PROJECT_BINARY_DIR}/lode-config-version.cmake
                cmake/add-kernels.cmake
          DESTINATION ${LODE_PACKAGE_DIR})
endif()
