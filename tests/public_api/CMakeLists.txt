# Programs that users might have written against a release. Later releases must build and pass them unchanged.
# This is part of Lode's tests, and also a project of its own against an installation.
cmake_minimum_required(VERSION 3.25)
project(lode_public_api LANGUAGES CXX)

if(NOT TARGET lode::detection)
  find_package(lode REQUIRED)
  enable_testing()
endif()

add_executable(public_api_0_1 version_0_1.cpp)
target_link_libraries(public_api_0_1 PRIVATE lode::detection)
add_test(NAME public_api_0_1 COMMAND public_api_0_1 ${CMAKE_CURRENT_SOURCE_DIR}/../stored/1)
