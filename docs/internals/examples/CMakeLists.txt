# Each chapter's program, and a test that the chapter shows what it prints.
foreach(source IN ITEMS tensors autograd hash convolution gpu_kernels boxes mining)
  string(REPLACE _kernels "" chapter ${source})
  add_executable(internals_${chapter} ${source}.cpp)
  target_link_libraries(internals_${chapter} PRIVATE lode::mining fmt::fmt)
  target_include_directories(internals_${chapter} PRIVATE ${PROJECT_SOURCE_DIR}/sparse)
  lode_compile_kernels_for_gpu(internals_${chapter})
  add_test(NAME internals_${chapter} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
           COMMAND ${CMAKE_COMMAND} -DPROGRAM=$<TARGET_FILE:internals_${chapter}> -DCHAPTER=docs/internals/${chapter}.md
                   -P ${CMAKE_CURRENT_SOURCE_DIR}/check_output.cmake)
endforeach()
