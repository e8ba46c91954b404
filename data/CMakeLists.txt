# protozero is only headers, and comes without a CMake package.
find_path(PROTOZERO_INCLUDE_DIR protozero/pbf_reader.hpp REQUIRED)

lode_layer(data USES engine
           PRIVATE nlohmann_json::nlohmann_json PNG::PNG ZLIB::ZLIB liblzf::liblzf Threads::Threads
           COLD datasets labels plain)
target_include_directories(lode_data SYSTEM PRIVATE ${PROTOZERO_INCLUDE_DIR})
lode_embed(lode_data kitti_splits ${CMAKE_CURRENT_SOURCE_DIR}/datasets/splits/kitti *.txt)
lode_embed(lode_data nuscenes_splits ${CMAKE_CURRENT_SOURCE_DIR}/datasets/splits/nuscenes *.txt)
