lode_layer(detection USES sparse data PRIVATE nlohmann_json::nlohmann_json yaml-cpp
           COLD anchor_head center_head keypoints networks points recipes second_stage training transformer)
lode_embed(lode_detection built_in_recipe_files ${PROJECT_SOURCE_DIR}/configs */*.yaml models/common/*.yaml)
