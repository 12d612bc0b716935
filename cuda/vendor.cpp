#include "cuda/vendor.hpp"

#include <dlfcn.h>
#include <fmt/format.h>

#include <filesystem>
#include <string_view>

#include "cuda/gpu.hpp"
#include "host/base/errors.hpp"

namespace mfss::cuda {
namespace {

std::string library_of(std::string_view function) {
  if (function.starts_with("cublas")) return fmt::format("libcublas.so.{}", CUBLAS_VER_MAJOR);
  if (function.starts_with("cusolver")) return fmt::format("libcusolver.so.{}", CUSOLVER_VER_MAJOR);
  return fmt::format("libcusparse.so.{}", CUSPARSE_VER_MAJOR);
}

/// `pip install mfss[cuda]` puts NVIDIA's libraries in site-packages/nvidia. The package's module lies one folder below
/// site-packages, and its program two.
void* open_from_wheels(const std::string& file) {
  Dl_info self{};
  if (dladdr(reinterpret_cast<void*>(&vendor_symbol), &self) == 0) return nullptr;
  const std::filesystem::path folder = std::filesystem::path(self.dli_fname).parent_path();
  for (const char* up : {"..", "../.."}) {
    const auto path = folder / up / fmt::format("nvidia/cu{}/lib", CUDART_VERSION / 1000) / file;
    if (std::error_code absent; folder.is_absolute() && exists(path, absent)) return dlopen(path.c_str(), RTLD_NOW);
  }
  return nullptr;
}

void check_status(int status, int out_of_memory, const char* what) {
  if (status == 0) return;  // success in all three
  cudaGetLastError();
  if (status == out_of_memory) throw OutOfMemory(fmt::format("the GPU ran out of memory in {}", what));
  throw std::runtime_error(fmt::format("the GPU failed in {} with status {}", what, status));
}

}  // namespace

void* vendor_symbol(const char* name) {
  if (void* linked = dlsym(RTLD_DEFAULT, name)) return linked;
  const std::string file = library_of(name);
  void* library = open_from_wheels(file);
  if (library == nullptr) library = dlopen(file.c_str(), RTLD_NOW);
#ifdef MFSS_TOOLKIT_LIBRARIES
  if (library == nullptr) library = dlopen((MFSS_TOOLKIT_LIBRARIES "/" + file).c_str(), RTLD_NOW);
#endif
  void* symbol = library == nullptr ? nullptr : dlsym(library, name);
  if (symbol == nullptr) {
    throw failure("the GPU needs {} from {} ({}); install the CUDA libraries (with pip, mfss[cuda])", name, file,
                  dlerror());
  }
  return symbol;
}

void check(cublasStatus_t status, const char* what) { check_status(status, CUBLAS_STATUS_ALLOC_FAILED, what); }
void check(cusolverStatus_t status, const char* what) { check_status(status, CUSOLVER_STATUS_ALLOC_FAILED, what); }
void check(cusparseStatus_t status, const char* what) { check_status(status, CUSPARSE_STATUS_ALLOC_FAILED, what); }

Owned<cusolverDnHandle_t> make_solver_handle(const Stream& stream) {
  cusolverDnHandle_t handle = nullptr;
  MFSS_VENDOR(cusolverDnCreate, &handle);
  Owned<cusolverDnHandle_t> owned(handle, MFSS_VENDOR_FUNCTION(cusolverDnDestroy));
  MFSS_VENDOR(cusolverDnSetStream, handle, stream);
  return owned;
}

std::optional<std::string> why_no_filter_libraries(const Gpu& gpu) {
  const Stream stream(gpu.number);
  try {
    make_solver_handle(stream);
    vendor_symbol("cusolverDnXsyevBatched");  // which older versions lack
    vendor_symbol("cusparseSpMV");
    return std::nullopt;
  } catch (const std::runtime_error& error) {
    return error.what();
  }
}

}  // namespace mfss::cuda
