# lode_layer(NAME [USES layers...] [PRIVATE libraries...]) makes the library lode::NAME from this folder.
#
#   include/lode/NAME/   public headers
#   internal/NAME/       headers for the layers above and the tests; never installed
#   any other folder     sources and private headers
#
# A layer sees only the headers of the layers it uses, so an include in the wrong direction fails.
function(lode_layer name)
  cmake_parse_arguments(ARG "" "" "USES;PRIVATE" ${ARGN})
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
  list(FILTER sources EXCLUDE REGEX "/${name}/(cuda/.*|mpi/.*|examples/.*|manual/.*|static/.*|main\\.cpp)$")
  list(TRANSFORM ARG_USES PREPEND lode::)

  add_library(lode_${name} STATIC ${sources})
  add_library(lode::${name} ALIAS lode_${name})
  target_compile_features(lode_${name} PUBLIC cxx_std_20)
  target_include_directories(lode_${name}
    PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
           $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/internal>
    PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
  target_link_libraries(lode_${name} PUBLIC ${ARG_USES} PRIVATE fmt::fmt ${ARG_PRIVATE})
  # A public layer can become part of a shared library: liblode.so, or a user's own.
  if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/include AND NOT LODE_STATIC AND NOT LODE_SANITIZE)
    set_target_properties(lode_${name} PROPERTIES POSITION_INDEPENDENT_CODE ON)
    # Otherwise no function could be inlined, in case another library replaced it.
    target_compile_options(lode_${name} PRIVATE $<$<COMPILE_LANGUAGE:CXX>:-fno-semantic-interposition>)
  endif()
  # The sanitizer build is bound by compiling, but for the loops over tensors.
  if(LODE_SANITIZE)
    list(FILTER sources INCLUDE REGEX "/engine/cpu/|_kernels\\.cpp$")
    set_source_files_properties(${sources} PROPERTIES COMPILE_OPTIONS -O1)
  endif()
  lode_precompile_headers(lode_${name} fmt/core.h)
  lode_compile_kernels_for_gpu(lode_${name})
  lode_install_layer(${name})
endfunction()
