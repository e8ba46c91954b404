lode_layer(nn USES engine PRIVATE nlohmann_json::nlohmann_json COLD files losses modules team training)
