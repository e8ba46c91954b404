lode_layer(detection USES sparse data PRIVATE nlohmann_json::nlohmann_json
           COLD backbones detector heads import layers recipes second_stages training)

# A program finds the shipped models relative to itself: here in the build folder, and once installed.
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/models ${PROJECT_BINARY_DIR}/shipped-models SYMBOLIC)
file(RELATIVE_PATH installed_models ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_DATADIR}/lode/models)
set_source_files_properties(model/shipped_models.cpp PROPERTIES
                            COMPILE_DEFINITIONS LODE_INSTALLED_MODELS="${installed_models}")
if(NOT PROJECT_IS_TOP_LEVEL)
  target_compile_definitions(lode_detection INTERFACE $<BUILD_INTERFACE:LODE_MODELS_FOLDER="${PROJECT_SOURCE_DIR}/models">)
endif()
