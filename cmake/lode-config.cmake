# find_package(lode) defines lode::engine, lode::nn, lode::sparse, lode::data and lode::detection,
# and lode::shared with the C API alone.

# The libraries are static, so a program that links them needs what they use.
include(CMakeFindDependencyMacro)
find_dependency(PNG)
find_dependency(Threads)
find_dependency(ZLIB)
find_dependency(fmt)
find_dependency(hwy)
find_dependency(liblzf)
find_dependency(nlohmann_json)
find_dependency(yaml-cpp)

include(${CMAKE_CURRENT_LIST_DIR}/lode-targets.cmake)

get_target_property(lode_engine_needs lode::engine INTERFACE_LINK_LIBRARIES)
if(lode_engine_needs MATCHES "CUDA::")
  find_dependency(CUDAToolkit)
endif()
unset(lode_engine_needs)
