lode_layer(mining USES detection COLD budget method record)
