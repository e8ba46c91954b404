lode_layer(apps USES mining PRIVATE $<BUILD_INTERFACE:CLI11::CLI11> nlohmann_json::nlohmann_json COLD cli commands view)
lode_embed(lode_apps page_files ${CMAKE_CURRENT_SOURCE_DIR}/pages *.html *.js)
set(back_ends cpu)
if(LODE_CUDA_ENABLED)
  list(JOIN CMAKE_CUDA_ARCHITECTURES " " architectures)
  string(APPEND back_ends ", cuda (for ${architectures})")
  if(LODE_NCCL_FOUND)
    string(APPEND back_ends ", nccl")
  endif()
endif()
if(LODE_MPI AND MPI_FOUND)
  string(APPEND back_ends ", mpi")
  add_library(lode_mpi OBJECT mpi/mpi.cpp)
  target_link_libraries(lode_mpi PRIVATE MPI::MPI_CXX)
  target_link_libraries(lode_apps PRIVATE $<LINK_ONLY:MPI::MPI_CXX>)
else()
  add_library(lode_mpi OBJECT mpi/absent.cpp)
endif()
# A target of its own, so that MPI's flags reach no other file.
target_include_directories(lode_mpi PRIVATE .)
target_link_libraries(lode_mpi PRIVATE lode::nn fmt::fmt)
target_sources(lode_apps PRIVATE $<TARGET_OBJECTS:lode_mpi>)
set_source_files_properties(cli/version.cpp PROPERTIES COMPILE_DEFINITIONS
                            "LODE_VERSION=\"${PROJECT_VERSION}\";LODE_BACK_ENDS=\"${back_ends}\"")
# Parsing a command line takes no time to run, but optimising the parser takes long.
set_source_files_properties(cli/command_line.cpp PROPERTIES COMPILE_OPTIONS -O0 SKIP_PRECOMPILE_HEADERS ON)
# Only this command sees the operation suite.
target_link_libraries(lode_apps PRIVATE $<LINK_ONLY:lode::selftest>)
set_source_files_properties(commands/selftest.cpp PROPERTIES INCLUDE_DIRECTORIES ${PROJECT_SOURCE_DIR}/selftest/internal)

add_executable(lode main.cpp)
target_link_libraries(lode PRIVATE lode::apps)
set_target_properties(lode PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
install(TARGETS lode)

# The manual page and the shell's completion follow from the commands' own declarations.
if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_CROSSCOMPILING AND NOT LODE_SANITIZE)
  add_executable(lode_manual manual/main.cpp)
  target_link_libraries(lode_manual PRIVATE lode::apps fmt::fmt)
  target_include_directories(lode_manual PRIVATE .)
  add_custom_command(OUTPUT lode.1 lode.bash COMMAND lode_manual lode.1 lode.bash DEPENDS lode_manual)
  add_custom_target(lode_manual_files DEPENDS lode.1 lode.bash)
  # Whoever builds the program can then install.
  add_dependencies(lode lode_manual_files)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/lode.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/lode.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions
          RENAME lode)
endif()

# docs/recipe-keys.md follows from the keys that the parts read. The target `recipe_keys` writes it anew.
if(LODE_TESTS AND NOT LODE_SANITIZE)
  add_executable(lode_recipe_keys manual/recipe_keys.cpp)
  target_link_libraries(lode_recipe_keys PRIVATE lode::mining fmt::fmt)
  set(keys_files ${CMAKE_CURRENT_SOURCE_DIR}/manual/key-meanings.txt ${PROJECT_SOURCE_DIR}/docs/recipe-keys.md)
  add_custom_target(recipe_keys COMMAND lode_recipe_keys write ${keys_files})
  add_test(NAME recipe_keys COMMAND lode_recipe_keys check ${keys_files})
endif()

if(PROJECT_IS_TOP_LEVEL OR LODE_TESTS)
  add_subdirectory(examples)
  if(TARGET my_lode)  # Beside `lode`, it finds the shipped models too.
    set_target_properties(my_lode PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
  endif()
endif()
