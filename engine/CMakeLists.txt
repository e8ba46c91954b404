lode_layer(engine PRIVATE hwy::hwy Threads::Threads)

# The public headers hold inline arithmetic, and a user's copy of it may replace the library's at link time.
target_compile_options(lode_engine INTERFACE $<$<COMPILE_LANGUAGE:CXX>:-ffp-contract=off>)

# SSE has no fused multiply-add, so it could not give the same bits; SVE and RVV vectors cannot form arrays.
target_compile_definitions(lode_engine PRIVATE
  "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SSE4|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)")

# With all checks these loops take half of the sanitized tests' time. They keep the one that matters for them:
# AddressSanitizer's, of each access to a tensor.
if(LODE_SANITIZE)
  set_source_files_properties(
    cpu/product.cpp cpu/weight_gradient.cpp cpu/winograd/convolve.cpp cpu/winograd/weight_gradient.cpp PROPERTIES
    COMPILE_OPTIONS "-O2;-fno-sanitize=undefined;-fno-sanitize-address-use-after-scope")
endif()

if(LODE_CUDA_ENABLED)
  lode_add_cuda_backend(lode_engine)
  lode_compile_kernels_for_gpu(lode_engine)
  # For these files alone, so that all others compile as they do without CUDA. The hot kernels are among them.
  file(GLOB cuda_sources cuda/*.cpp)
  set(folders ${CUDAToolkit_INCLUDE_DIRS} ${LODE_CUDNN_INCLUDE_DIR})
  list(REMOVE_ITEM folders ${CMAKE_CXX_IMPLICIT_INCLUDE_DIRECTORIES})
  list(TRANSFORM folders PREPEND -isystem)
  set_property(SOURCE ${cuda_sources} APPEND PROPERTY COMPILE_OPTIONS "$<$<COMPILE_LANGUAGE:CXX>:${folders}>")
  # CUB's kernels are tuned by NVIDIA, and its scan for sm_90 spills 4 bytes.
  list(FILTER cuda_sources EXCLUDE REGEX "/sort_kernels\\.cpp$")
  set_property(SOURCE ${cuda_sources} APPEND PROPERTY COMPILE_OPTIONS
               $<$<COMPILE_LANGUAGE:CUDA>:-Xptxas=--warn-on-spills>)
  # The static runtime loads the driver only when first called, so the program starts without one.
  target_link_libraries(lode_engine PRIVATE $<LINK_ONLY:CUDA::cudart_static> ${CMAKE_DL_LIBS})
else()
  target_sources(lode_engine PRIVATE cuda/absent.cpp cuda/nccl_absent.cpp)
  set_source_files_properties(cuda/absent.cpp PROPERTIES
                              COMPILE_DEFINITIONS "LODE_WHY_NO_CUDA=\"${LODE_WHY_NO_CUDA}\"")
endif()
