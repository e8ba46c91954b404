find_package(doctest REQUIRED)

file(GLOB support_sources CONFIGURE_DEPENDS support/*.cpp)
add_library(lode_test_support STATIC ${support_sources})
target_include_directories(lode_test_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(lode_test_support PUBLIC doctest::doctest fmt::fmt lode::engine)
target_compile_options(lode_test_support PRIVATE $<$<CONFIG:Sanitize>:-O0>)
target_compile_definitions(lode_test_support PUBLIC DOCTEST_CONFIG_SUPER_FAST_ASSERTS)
set_source_files_properties(support/paths.cpp PROPERTIES
                            COMPILE_DEFINITIONS LODE_SOURCE_DIR="${PROJECT_SOURCE_DIR}")

# Optimising test code costs more to compile than it saves to run.
add_compile_options($<$<CONFIG:Release>:-O1> $<$<CONFIG:Sanitize>:-O0>)

# lode_test(NAME LIBRARIES...) makes the program lode_test_NAME from the folder NAME.
function(lode_test name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${name}/*.cpp)
  if(NOT sources)
    return()
  endif()
  add_executable(lode_test_${name} ${sources})
  target_link_libraries(lode_test_${name} PRIVATE lode_test_support ${ARGN})
  # A layer's tests see its private headers.
  target_include_directories(lode_test_${name} PRIVATE ${PROJECT_SOURCE_DIR}/${name})
  lode_precompile_headers(lode_test_${name} doctest/doctest.h fmt/core.h)
  add_test(NAME ${name} COMMAND lode_test_${name})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "LODE_CACHE=${CMAKE_CURRENT_BINARY_DIR}/cache")
endfunction()

lode_test(selftest lode::selftest)
add_subdirectory(public_api)
if(LODE_STATIC)
  return()
endif()

lode_test(engine lode::engine)
lode_test(nn lode::nn)
lode_test(sparse lode::sparse)
lode_test(data lode::data)
lode_test(detection lode::detection nlohmann_json::nlohmann_json)
lode_test(mining lode::mining)
lode_test(apps lode::apps nlohmann_json::nlohmann_json)
add_dependencies(lode_test_apps lode lode_detect detect_scan detect_scan_in_c)
set_source_files_properties(apps/program.cpp PROPERTIES COMPILE_DEFINITIONS
                            "LODE_PROGRAM=\"$<TARGET_FILE:lode>\";LODE_EXAMPLE_PROGRAM=\"$<TARGET_FILE:detect_scan>\"")
lode_test(fuzz lode::mining)
target_include_directories(lode_test_fuzz PRIVATE ${PROJECT_SOURCE_DIR}/data ${PROJECT_SOURCE_DIR}/detection)

# The same parsers under libFuzzer, which needs Clang: see the preset `fuzz`.
add_library(lode_fuzzer_main OBJECT EXCLUDE_FROM_ALL fuzzer/main.cpp)
target_link_libraries(lode_fuzzer_main PRIVATE lode_test_support)
if(CMAKE_CXX_FLAGS MATCHES "fuzzer-no-link")
  add_executable(lode_fuzzer fuzz/parsers.cpp)
  target_link_libraries(lode_fuzzer PRIVATE lode_fuzzer_main lode_test_support lode::mining -fsanitize=fuzzer)
  target_include_directories(lode_fuzzer PRIVATE ${PROJECT_SOURCE_DIR}/data ${PROJECT_SOURCE_DIR}/detection)
endif()

add_subdirectory(cuda)

# Each of these is empty if the build has no such program.
if(LODE_MPI AND MPI_FOUND AND MPIEXEC_EXECUTABLE)
  execute_process(COMMAND ${MPIEXEC_EXECUTABLE} --version OUTPUT_VARIABLE launcher ERROR_QUIET)
  if(launcher MATCHES "Open MPI|OpenRTE")
    set(mpirun ${MPIEXEC_EXECUTABLE})
  endif()
endif()
if(TARGET lode_emulated)
  set(emulated $<TARGET_FILE:lode_emulated>)
  add_dependencies(lode_test_apps lode_emulated)
endif()
set_source_files_properties(apps/processes_test.cpp apps/precision_test.cpp PROPERTIES COMPILE_DEFINITIONS
                            "LODE_MPIRUN=\"${mpirun}\";LODE_EMULATED_PROGRAM=\"${emulated}\"")

function(lode_has_numpy result python)
  execute_process(COMMAND ${python} -c "import numpy" RESULT_VARIABLE failed OUTPUT_QUIET ERROR_QUIET)
  if(failed)
    set(${result} FALSE PARENT_SCOPE)
  endif()
endfunction()
find_program(LODE_PYTHON python3 VALIDATOR lode_has_numpy)
if(LODE_PYTHON AND TARGET lode_shared)
  set(python ${LODE_PYTHON})
  set(library $<TARGET_FILE:lode_shared>)
endif()
set_source_files_properties(apps/c_api_test.cpp PROPERTIES COMPILE_DEFINITIONS
                            "LODE_PYTHON=\"${python}\";LODE_LIBRARY=\"${library}\"")

# The kit has time limits, which a program under the sanitizers would not keep.
if(LODE_PYTHON AND NOT LODE_SANITIZE)
  add_test(NAME gpu_kit COMMAND ${LODE_PYTHON} -B -m unittest discover -s ${CMAKE_CURRENT_SOURCE_DIR}/bench)
  set_tests_properties(gpu_kit PROPERTIES ENVIRONMENT "LODE_PROGRAM=$<TARGET_FILE:lode>" RUN_SERIAL ON)
endif()
if(LODE_PYTHON AND NOT LODE_SANITIZE)
  add_test(NAME pages COMMAND ${LODE_PYTHON} -B -m unittest discover -v -s ${CMAKE_CURRENT_SOURCE_DIR}/pages)
  set_tests_properties(pages PROPERTIES ENVIRONMENT "LODE_PROGRAM=$<TARGET_FILE:lode>")
endif()
