if(NOT MFSS_WITH_CUDA)
  mfss_library(cuda absent.cpp PUBLIC mfss::solve mfss::measure)
  return()
endif()

# The tests' emulator compiles the same list with the host compiler.
set(sources basis_kernels.cu batch_factor.cpp batch_panels.cpp batch_vectors.cpp block_kernels.cu block_solve_kernels.cu
    chebyshev_resident.cu chebyshev_tiled.cu direct_solver.cpp
    factor_plan.cpp filter_backend.cpp gpu.cpp moments_kernel.cu panel_kernels.cu residual.cu ritz.cpp runtime.cpp
    solve_kernels.cu solve_plan.cpp sparse.cpp task_work.cpp tile_kernel.cu vector_kernels.cu vendor.cpp)
list(TRANSFORM sources PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/)
set(MFSS_CUDA_SOURCES ${sources} PARENT_SCOPE)

# The runtime is static and the vendor's libraries are opened on first use, so the program starts anywhere.
mfss_library(cuda ${sources} PUBLIC mfss::solve mfss::measure PRIVATE $<BUILD_INTERFACE:CUDA::cudart_static>
             $<INSTALL_INTERFACE:${CUDA_cudart_static_LIBRARY}> Threads::Threads rt ${CMAKE_DL_LIBS})
set_source_files_properties(vendor.cpp PROPERTIES COMPILE_DEFINITIONS MFSS_TOOLKIT_LIBRARIES="${CUDAToolkit_LIBRARY_DIR}")
target_compile_options(mfss_cuda PRIVATE "$<$<COMPILE_LANGUAGE:CUDA>:-Xptxas=--warn-on-spills,--warn-on-local-memory-usage>")
