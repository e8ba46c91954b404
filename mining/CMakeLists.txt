lode_layer(mining USES detection)
