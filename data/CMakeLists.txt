lode_layer(data USES engine
           PRIVATE nlohmann_json::nlohmann_json JPEG::JPEG PNG::PNG ZLIB::ZLIB liblzf::liblzf Threads::Threads yaml-cpp
                   ${UTF8PROC_LIBRARY}
           COLD datasets decisions import labels plain recipes)
target_include_directories(lode_data SYSTEM PRIVATE ${PROTOZERO_INCLUDE_DIR} ${UTFCPP_INCLUDE_DIR} ${UTF8PROC_INCLUDE_DIR}
                           ${EIGEN_INCLUDE_DIR}/eigen3)
# Eigen's vector code sums in another order on each kind of processor, which would change bits.
file(GLOB eigen_users drives/*.cpp)
set_source_files_properties(${eigen_users} PROPERTIES COMPILE_DEFINITIONS EIGEN_DONT_VECTORIZE)
lode_embed(lode_data built_in_recipe_files ${PROJECT_SOURCE_DIR}/configs */*.yaml models/common/*.yaml)
lode_embed(lode_data kitti_splits ${CMAKE_CURRENT_SOURCE_DIR}/datasets/splits/kitti *.txt)
lode_embed(lode_data nuscenes_splits ${CMAKE_CURRENT_SOURCE_DIR}/datasets/splits/nuscenes *.txt)

# A static build only detects.
if(LODE_STATIC)
  target_sources(lode_data PRIVATE static/without_cvat.cpp)
else()
  target_include_directories(lode_data SYSTEM PRIVATE ${MINIZIP_INCLUDE_DIR} ${PUGIXML_INCLUDE_DIR})
  target_link_libraries(lode_data PRIVATE ${MINIZIP_LIBRARY} ${PUGIXML_LIBRARY})
endif()
