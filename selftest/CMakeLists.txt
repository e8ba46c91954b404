lode_layer(selftest USES detection)
# Some kernels under test are private to their layers.
target_include_directories(lode_selftest PRIVATE ${PROJECT_SOURCE_DIR}/detection ${PROJECT_SOURCE_DIR}/sparse)
# The references are plain loops on small inputs: optimising them further costs more to compile than it saves.
target_compile_options(lode_selftest PRIVATE $<$<CONFIG:Release>:-Og>)
