# Built only on request. README.md says which script needs which.
add_executable(lode_torch_comparison EXCLUDE_FROM_ALL torch_comparison.cpp)
target_link_libraries(lode_torch_comparison PRIVATE lode::sparse)

add_executable(lode_side EXCLUDE_FROM_ALL lode_side/inputs.cpp lode_side/main.cpp lode_side/worker.cpp)
target_include_directories(lode_side PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(lode_side PRIVATE lode::detection fmt::fmt)

add_executable(lode_virtual_points EXCLUDE_FROM_ALL virtual_points.cpp)
target_link_libraries(lode_virtual_points PRIVATE lode::detection fmt::fmt)
target_compile_definitions(lode_virtual_points PRIVATE LODE_MODELS_FOLDER="${PROJECT_SOURCE_DIR}/models")

# It takes Lode's headers alone, and none of its libraries.
add_library(peer_suppression MODULE EXCLUDE_FROM_ALL peer/suppression.cpp)
target_compile_features(peer_suppression PRIVATE cxx_std_20)
target_include_directories(peer_suppression PRIVATE ../data/include ../engine/include)
