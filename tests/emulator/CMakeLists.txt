# lode_emulated_program(NAME SOURCES... LIBRARIES...) links a program whose CUDA device is the emulator.
#
# Only engine/cuda and the *_kernels.cpp files are compiled again. Their objects come before the layers'
# libraries on the link line, so the linker never takes the ordinary ones.

add_library(lode_emulator_headers INTERFACE)
target_include_directories(lode_emulator_headers INTERFACE shadow .. ${PROJECT_SOURCE_DIR}/engine)
target_include_directories(lode_emulator_headers SYSTEM INTERFACE ${CUDAToolkit_INCLUDE_DIRS} ${LODE_CUDNN_INCLUDE_DIR})
target_compile_definitions(lode_emulator_headers INTERFACE LODE_CUDA_EMULATOR)
target_link_libraries(lode_emulator_headers INTERFACE lode::engine fmt::fmt)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
lode_choose_nccl_sources(sources)
add_library(lode_emulator OBJECT ${sources})
target_compile_options(lode_emulator PRIVATE $<$<CONFIG:Release>:-O2 -ftree-vectorize>)
target_link_libraries(lode_emulator PRIVATE lode_emulator_headers)

# For files that hold kernels: the compiler reports each memory access to core/access_hooks.cpp.
set(flags -fsanitize=thread,alignment -fno-strict-aliasing -Wno-unknown-pragmas -DLODE_CUDA_KERNELS)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  list(APPEND flags --param=tsan-instrument-func-entry-exit=0)
endif()
set(LODE_EMULATED_KERNEL_FLAGS ${flags} PARENT_SCOPE)

set(emulated "")
foreach(layer IN ITEMS engine nn sparse detection mining)
  if(NOT TARGET lode_${layer})
    continue()
  endif()
  file(GLOB_RECURSE kernels CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/${layer}/*_kernels.cpp)
  if(NOT kernels)
    continue()
  endif()
  add_library(lode_emulated_${layer} OBJECT ${kernels})
  target_include_directories(lode_emulated_${layer} PRIVATE ${PROJECT_SOURCE_DIR}/${layer})
  target_link_libraries(lode_emulated_${layer} PRIVATE lode_emulator_headers lode::${layer})
  set_source_files_properties(${kernels} PROPERTIES COMPILE_OPTIONS "${flags}")
  list(APPEND emulated $<TARGET_OBJECTS:lode_emulated_${layer}>)
endforeach()
lode_add_cuda_backend(lode_emulated_engine)
set(LODE_EMULATED_OBJECTS $<TARGET_OBJECTS:lode_emulator> ${emulated} PARENT_SCOPE)

function(lode_emulated_program name)
  cmake_parse_arguments(ARG "" "" "SOURCES;LIBRARIES" ${ARGN})
  add_executable(${name} ${LODE_EMULATED_OBJECTS} ${ARG_SOURCES})
  target_link_libraries(${name} PRIVATE lode_emulator_headers ${ARG_LIBRARIES} ${CMAKE_DL_LIBS})
  target_link_options(${name} PRIVATE LINKER:--wrap=dlopen,--wrap=dlsym)
  set_target_properties(${name} PROPERTIES ENABLE_EXPORTS ON LINKER_LANGUAGE CXX)
endfunction()
