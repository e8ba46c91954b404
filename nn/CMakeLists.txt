lode_layer(nn USES engine PRIVATE nlohmann_json::nlohmann_json COLD distributed files losses modules training)
