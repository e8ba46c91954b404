# liblode.so: the C API and nothing else, for languages that load libraries while they run.
add_library(lode_shared SHARED exports.map)
add_library(lode::shared ALIAS lode_shared)
target_link_libraries(lode_shared PRIVATE lode::detection)
target_include_directories(lode_shared INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/detection/include>)
# It has no source of its own. Asking for one function of the C API draws in the file with all of them.
target_link_options(lode_shared PRIVATE LINKER:--undefined=lode_detect LINKER:--no-undefined
                    LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map
                    # Its threads outlive any call, so its code must stay.
                    LINKER:-z,nodelete)
set_target_properties(lode_shared PROPERTIES OUTPUT_NAME lode EXPORT_NAME shared SOVERSION 1 LINKER_LANGUAGE CXX
                      LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}
                      LINK_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
install(TARGETS lode_shared EXPORT lode-targets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
# Whoever builds the program can then install.
add_dependencies(lode lode_shared)
