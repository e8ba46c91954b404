lode_layer(mining USES detection PRIVATE nlohmann_json::nlohmann_json COLD budget comparison method record report runs)
target_include_directories(lode_mining SYSTEM PRIVATE ${PROTOZERO_INCLUDE_DIR})
