# Part of Lode's build, and also a project of its own against an installation:
#   cmake -S apps/examples -B build-examples -DCMAKE_PREFIX_PATH=PREFIX
cmake_minimum_required(VERSION 3.25)
project(lode_examples LANGUAGES C CXX)

if(NOT TARGET lode::detection)
  find_package(lode REQUIRED)
  enable_testing()
endif()

add_executable(detect_scan detect_scan.cpp)
target_link_libraries(detect_scan PRIVATE lode::detection)

add_executable(track_scans track_scans.cpp)
target_link_libraries(track_scans PRIVATE lode::detection)

add_executable(detect_scan_in_c detect_scan_in_c.c)
target_link_libraries(detect_scan_in_c PRIVATE $<IF:$<TARGET_EXISTS:lode::shared>,lode::shared,lode::detection>)

# The sanitizers would make its training take many minutes.
if(NOT LODE_SANITIZE)
  add_subdirectory(extend)
endif()
