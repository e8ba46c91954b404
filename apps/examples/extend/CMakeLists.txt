# A researcher's own project, which adds four parts to Lode. Copy this folder to start yours:
#   cmake -S . -B build -DCMAKE_PREFIX_PATH=PREFIX && cmake --build build && ctest --test-dir build
cmake_minimum_required(VERSION 3.25)
project(my_lode LANGUAGES CXX)

if(NOT TARGET lode::apps)
  find_package(lode REQUIRED)
  enable_testing()
endif()

add_library(my_parts STATIC head.cpp loss.cpp miner.cpp)
lode_add_kernels(my_parts operation_kernels.cpp)
target_link_libraries(my_parts PUBLIC lode::mining)

add_executable(my_lode main.cpp)
target_link_libraries(my_lode PRIVATE my_parts lode::apps)

add_executable(check_operation check_operation.cpp)
target_link_libraries(check_operation PRIVATE my_parts)
add_test(NAME example_operation COMMAND check_operation)
add_test(NAME example_training COMMAND ${CMAKE_COMMAND} -DPROGRAM=$<TARGET_FILE:my_lode>
                                       -P ${CMAKE_CURRENT_SOURCE_DIR}/check_training.cmake)
