# The tests of the CUDA back end run on the emulator, which needs NVIDIA's headers but no GPU.

# What the emulator cannot see, nvcc must refuse, with the flags that the kernels get.
if(LODE_CUDA_ENABLED)
  foreach(fault RANGE 4)
    add_test(NAME nvcc_host_code_${fault}
             COMMAND ${CMAKE_CUDA_COMPILER} -ccbin ${CMAKE_CUDA_HOST_COMPILER} -std=c++20 ${LODE_NVCC_FLAGS}
                     -DFAULT=${fault} -ptx ${CMAKE_CURRENT_SOURCE_DIR}/refused/host_code.cu -o host_code_${fault}.ptx)
    if(fault GREATER 0)
      set_tests_properties(nvcc_host_code_${fault} PROPERTIES PASS_REGULAR_EXPRESSION "error[^\n]*(__host__|host variable|device code)")
    endif()
  endforeach()
endif()

if(NOT LODE_CUDA_EMULATOR)
  set(why_skipped "LODE_CUDA_EMULATOR is off")
elseif(LODE_SANITIZE)
  set(why_skipped "the emulator checks memory itself, and cannot share a build with the sanitizers")
elseif(NOT LODE_CUDA_FOUND)
  set(why_skipped "no CUDA toolkit with cuDNN was found")
endif()
if(DEFINED why_skipped)
  foreach(name IN ITEMS emulated_operations emulated_layers emulated_mining emulated_cuda emulated_selftest_float32
                        emulated_selftest_tf32 emulated_selftest_bf16)
    add_test(NAME ${name} COMMAND ${CMAKE_COMMAND} -E echo "SKIPPED (${why_skipped}): ${name}")
    set_tests_properties(${name} PROPERTIES SKIP_REGULAR_EXPRESSION SKIPPED)
  endforeach()
  return()
endif()

add_subdirectory(../emulator emulator)

# The other suites loop over the devices that they find, so their objects serve here unchanged.
foreach(name IN ITEMS engine nn sparse selftest detection mining)
  list(APPEND suites $<TARGET_OBJECTS:lode_test_${name}>)
endforeach()
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
lode_emulated_program(lode_test_cuda SOURCES ${sources} ${suites}
                      LIBRARIES lode_test_support lode::selftest lode::mining)
target_include_directories(lode_test_cuda PRIVATE ${PROJECT_SOURCE_DIR}/selftest)
set_source_files_properties(seeded_faults_kernels.cpp PROPERTIES COMPILE_OPTIONS "${LODE_EMULATED_KERNEL_FLAGS}")
lode_define_library_folders(runtime_test.cpp)

lode_emulated_program(lode_emulated SOURCES $<TARGET_OBJECTS:lode> LIBRARIES lode::apps)

add_test(NAME emulated_operations COMMAND lode_test_cuda --source-file=*/selftest/operations_test.cpp
                                          --test-case-exclude=*instruction\ set*)
add_test(NAME emulated_layers COMMAND lode_test_cuda
         --source-file=*/tests/engine/*,*/tests/nn/*,*/tests/sparse/*,*/backbones/*,*/heads/*,*/second_stages/*,*/detector/*,*/postprocess/*,*/depth/*
         --test-case-exclude=*frames\ by\ heart*,*closer\ than\ completion*)  # Those run on the CPU alone.
add_test(NAME emulated_mining COMMAND lode_test_cuda --source-file=*/mining/co*,*/mining/scenes_test.cpp)
add_test(NAME emulated_cuda COMMAND lode_test_cuda --source-file=*/tests/cuda/*)
foreach(precision IN ITEMS float32 tf32 bf16)
  add_test(NAME emulated_selftest_${precision} COMMAND lode_emulated selftest --device cuda:1 --precision ${precision})
endforeach()
