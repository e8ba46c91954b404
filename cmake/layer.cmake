# A layer can become part of a shared library: liblode.so, or a user's own.
function(lode_allow_sharing target)
  if(NOT LODE_STATIC AND NOT LODE_SANITIZE)
    set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON)
    # Otherwise no function could be inlined, in case another library replaced it.
    target_compile_options(${target} PRIVATE $<$<COMPILE_LANGUAGE:CXX>:-fno-semantic-interposition>)
  endif()
endfunction()

# All layers share one precompiled header, which this target makes.
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND NOT CMAKE_DISABLE_PRECOMPILE_HEADERS)
  file(CONFIGURE OUTPUT empty.cpp CONTENT "")
  add_library(lode_headers OBJECT EXCLUDE_FROM_ALL ${PROJECT_BINARY_DIR}/empty.cpp)
  target_link_libraries(lode_headers PRIVATE fmt::fmt)
  lode_allow_sharing(lode_headers)
  lode_precompile_headers(lode_headers atomic chrono fmt/core.h list unordered_map variant)
endif()

# lode_layer(NAME [USES layers...] [PRIVATE libraries...] [COLD folders...]) makes the library lode::NAME from this folder.
#
# A header lies as near to its source as those who include it allow, which .ci/lint checks:
#
#   beside its source    if only this layer and its tests include it
#   internal/NAME/       if a layer above does; never installed
#   include/lode/NAME/   if users do
#
# A layer sees only the headers of the layers it uses, so an include in the wrong direction fails.
#
# In a COLD folder only the *_kernels.cpp files hold hot loops. The rest reads settings and arranges operations, and
# with -O1 it compiles in two thirds of the time.
function(lode_layer name)
  cmake_parse_arguments(ARG "" "" "USES;PRIVATE;COLD" ${ARGN})
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
  list(FILTER sources EXCLUDE REGEX "/${name}/(cuda/.*|mpi/.*|examples/.*|manual/.*|static/.*|main\\.cpp)$")
  if(LODE_STATIC)
    list(FILTER sources EXCLUDE REGEX "/${name}/import/")
  endif()
  list(TRANSFORM ARG_USES PREPEND lode::)

  add_library(lode_${name} STATIC ${sources})
  add_library(lode::${name} ALIAS lode_${name})
  target_compile_features(lode_${name} PUBLIC cxx_std_20)
  target_include_directories(lode_${name}
    PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
           $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/internal>
    PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
  target_link_libraries(lode_${name} PUBLIC ${ARG_USES} PRIVATE fmt::fmt ${ARG_PRIVATE})
  lode_allow_sharing(lode_${name})
  foreach(folder IN LISTS ARG_COLD)
    file(GLOB_RECURSE cold ${folder}/*.cpp)
    list(FILTER cold EXCLUDE REGEX "_kernels\\.cpp$")
    set_source_files_properties(${cold} PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O1>)
  endforeach()
  # The sanitizer build is bound by compiling, but for the loops over tensors.
  if(LODE_SANITIZE)
    list(FILTER sources INCLUDE REGEX "/engine/cpu/|_kernels\\.cpp$")
    set_source_files_properties(${sources} PROPERTIES COMPILE_OPTIONS -O1)
  endif()
  if(TARGET lode_headers)
    target_precompile_headers(lode_${name} REUSE_FROM lode_headers)
  endif()
  lode_compile_kernels_for_gpu(lode_${name})
  lode_install_layer(${name})
endfunction()
