lode_layer(mining USES detection COLD budget method record report runs)
target_include_directories(lode_mining SYSTEM PRIVATE ${PROTOZERO_INCLUDE_DIR})
