lode_layer(data USES engine PRIVATE nlohmann_json::nlohmann_json PNG::PNG Threads::Threads)
lode_embed(lode_data kitti_splits ${CMAKE_CURRENT_SOURCE_DIR}/datasets/splits/kitti *.txt)
