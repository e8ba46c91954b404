# minizip comes without a CMake package.
find_path(MINIZIP_INCLUDE_DIR minizip/unzip.h REQUIRED)
find_library(MINIZIP_LIBRARY minizip REQUIRED)

lode_layer(apps USES mining PRIVATE CLI11::CLI11 nlohmann_json::nlohmann_json PNG::PNG ${MINIZIP_LIBRARY}
           COLD cli commands import report runs view)
target_include_directories(lode_apps SYSTEM PRIVATE ${MINIZIP_INCLUDE_DIR} ${PROTOZERO_INCLUDE_DIR})
lode_embed(lode_apps viewer_files ${CMAKE_CURRENT_SOURCE_DIR}/view viewer.*)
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
target_include_directories(lode_mpi PRIVATE . internal)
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

# The program looks for the shipped models relative to itself: here in the build folder, and once installed.
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/models ${PROJECT_BINARY_DIR}/shipped-models SYMBOLIC)
file(RELATIVE_PATH installed_models ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_DATADIR}/lode/models)
set_source_files_properties(runs/model_lookup.cpp PROPERTIES
                            COMPILE_DEFINITIONS LODE_INSTALLED_MODELS="${installed_models}")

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

if(PROJECT_IS_TOP_LEVEL OR LODE_TESTS)
  add_subdirectory(examples)
endif()
