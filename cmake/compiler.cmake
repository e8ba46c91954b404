# Flags for every target of the project.

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

# The hot loops are vectorised explicitly, so -O3 would only lengthen the build.
string(REPLACE "-O3" "-O2" CMAKE_CXX_FLAGS_RELEASE "${CMAKE_CXX_FLAGS_RELEASE}")
# A project that fetches Lode may name no build type, and would get a detector many times as slow.
add_compile_options($<$<CONFIG:>:-O2>)

# A fused multiply-add rounds differently, so the compiler may not invent one.
set(LODE_EXACT_MATH_FLAGS -ffp-contract=off -fno-math-errno)
set(LODE_WARNING_FLAGS -Wall -Wextra -Wshadow -Wnon-virtual-dtor -Wno-missing-field-initializers)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
  # GCC 12 reports overlapping copies inside std::string's own code (GCC bug 105329).
  list(APPEND LODE_WARNING_FLAGS -Wno-restrict)
endif()
if(LODE_WERROR)
  list(APPEND LODE_WARNING_FLAGS -Werror)
endif()
add_compile_options("$<$<COMPILE_LANGUAGE:CXX>:${LODE_EXACT_MATH_FLAGS};${LODE_WARNING_FLAGS}>")
add_compile_options("$<$<COMPILE_LANGUAGE:C>:-Wall;-Wextra;-Wpedantic;$<$<BOOL:${LODE_WERROR}>:-Werror>>")

if(LODE_SANITIZE)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  add_compile_options(${sanitizers} -fno-omit-frame-pointer)
  add_link_options(${sanitizers})
endif()

# Parsing these takes about a second, a third of most files' time. Each file still includes what it uses: the
# linter works without them. With Clang, ccache would need further flags.
function(lode_precompile_headers target)
  if(NOT CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    return()
  endif()
  foreach(header IN ITEMS algorithm array cmath filesystem functional map memory mutex numeric optional set span
                          string vector ${ARGN})
    target_precompile_headers(${target} PRIVATE "$<$<COMPILE_LANGUAGE:CXX>:<${header}$<ANGLE-R>>")
  endforeach()
endfunction()

# Relative paths let checkouts in different folders share one cache. The "sloppiness" lets it take precompiled
# headers, and is safe since no source uses __DATE__ or __TIME__.
find_program(LODE_CCACHE ccache)
if(LODE_CCACHE AND PROJECT_IS_TOP_LEVEL AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  set(CMAKE_CXX_COMPILER_LAUNCHER
      ${CMAKE_COMMAND} -E env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} CCACHE_NOHASHDIR=1
      CCACHE_SLOPPINESS=pch_defines,time_macros ${LODE_CCACHE})
endif()
