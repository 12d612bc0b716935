// Calls into cuBLAS, cuSOLVER and cuSPARSE. The libraries take most of a gigabyte and are opened on first use, so that
// mfss starts at once, and also where they are not installed.
#pragma once

#include <cublas_v2.h>
#include <cusolverDn.h>
#include <cusparse.h>

#include <memory>
#include <type_traits>

#include "cuda/runtime.hpp"

namespace mfss::cuda {

/// Throws std::runtime_error if the library, which follows from the name, or the function is missing.
void* vendor_symbol(const char* name);

void check(cublasStatus_t status, const char* what);
void check(cusolverStatus_t status, const char* what);
void check(cusparseStatus_t status, const char* what);

/// Owns a handle or descriptor of a vendor's library.
template <typename Handle>
using Owned = std::shared_ptr<std::remove_pointer_t<Handle>>;

Owned<cusolverDnHandle_t> make_solver_handle(const Stream& stream);

}  // namespace mfss::cuda

/// The function, with the type that the vendor's header gives it.
#define MFSS_VENDOR_FUNCTION(name)                                                          \
  [] {                                                                                      \
    static const auto function = reinterpret_cast<decltype(&(name))>(vendor_symbol(#name)); \
    return function;                                                                        \
  }()

/// Calls it and checks its status.
#define MFSS_VENDOR(name, ...) check(MFSS_VENDOR_FUNCTION(name)(__VA_ARGS__), #name)
