# lode_add_kernels(TARGET FILES...) adds source files that call parallel_for to a target of another project.
# If Lode was built with CUDA, nvcc compiles them, for the same GPUs and with the same exact arithmetic.
# It is a macro, since a function cannot enable a language.
macro(lode_add_kernels target)
  target_sources(${target} PRIVATE ${ARGN})
  get_property(lode_kernel_flags GLOBAL PROPERTY LODE_KERNEL_FLAGS)
  if(lode_kernel_flags)
    get_property(lode_architectures GLOBAL PROPERTY LODE_KERNEL_ARCHITECTURES)
    if(NOT CMAKE_CUDA_COMPILER AND CUDAToolkit_NVCC_EXECUTABLE)
      set(CMAKE_CUDA_COMPILER ${CUDAToolkit_NVCC_EXECUTABLE})
    endif()
    if(NOT CMAKE_CUDA_HOST_COMPILER)
      set(CMAKE_CUDA_HOST_COMPILER ${CMAKE_CXX_COMPILER})
    endif()
    enable_language(CUDA)
    set(CMAKE_CUDA20_STANDARD_COMPILE_OPTION -std=c++20)  # CMake 3.25 does not know it.
    set_target_properties(${target} PROPERTIES CUDA_STANDARD 20 CUDA_EXTENSIONS OFF CUDA_RUNTIME_LIBRARY None
                          CUDA_ARCHITECTURES "${lode_architectures}")
    set_source_files_properties(${ARGN} PROPERTIES LANGUAGE CUDA COMPILE_OPTIONS "${lode_kernel_flags}")
  endif()
endmacro()
