lode_layer(data USES engine
           PRIVATE nlohmann_json::nlohmann_json PNG::PNG ZLIB::ZLIB liblzf::liblzf Threads::Threads yaml-cpp
                   ${UTF8PROC_LIBRARY}
           COLD datasets labels plain recipes)
target_include_directories(lode_data SYSTEM PRIVATE ${PROTOZERO_INCLUDE_DIR} ${UTFCPP_INCLUDE_DIR} ${UTF8PROC_INCLUDE_DIR}
                           ${EIGEN_INCLUDE_DIR}/eigen3)
# Eigen's vector code sums in another order on each kind of processor, which would change bits.
file(GLOB eigen_users drives/*.cpp)
set_source_files_properties(${eigen_users} PROPERTIES COMPILE_DEFINITIONS EIGEN_DONT_VECTORIZE)
lode_embed(lode_data built_in_recipe_files ${PROJECT_SOURCE_DIR}/configs */*.yaml models/common/*.yaml)
lode_embed(lode_data kitti_splits ${CMAKE_CURRENT_SOURCE_DIR}/datasets/splits/kitti *.txt)
lode_embed(lode_data nuscenes_splits ${CMAKE_CURRENT_SOURCE_DIR}/datasets/splits/nuscenes *.txt)
