// Doubles for cuBLAS and for cuSOLVER's LU, in the manner of vendor.cpp. They compute with OpenBLAS.
#include <cblas.h>
#include <cublas_v2.h>
#include <cusolverDn.h>

#include <algorithm>

#include "emulator/emulator.hpp"

extern "C" {
void sgetrf_(const int* m, const int* n, float* a, const int* lda, int* swaps, int* info);
void sgetrs_(const char* transpose, const int* n, const int* columns, const float* a, const int* lda, const int* swaps,
             float* b, const int* ldb, int* info, std::size_t transpose_length);
}

struct cublasContext {
  cudaStream_t stream = nullptr;
};

namespace {

using mfss::emulator::is_on_device;

template <typename T>
bool is_matrix(const T* start, int rows, int columns, int stride) {
  return rows > 0 && columns > 0 && stride >= rows &&
         is_on_device(start, (static_cast<std::size_t>(columns - 1) * stride + rows) * sizeof(T));
}

bool usable(cublasHandle_t handle, const void* alpha, const void* beta) {
  return handle->stream != nullptr && !is_on_device(alpha, 1) && !is_on_device(beta, 1);
}

}  // namespace

cublasStatus_t cublasCreate_v2(cublasHandle_t* handle) {
  *handle = new cublasContext;
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasDestroy_v2(cublasHandle_t handle) {
  delete handle;
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasSetStream_v2(cublasHandle_t handle, cudaStream_t stream) {
  handle->stream = stream;
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasSetMathMode(cublasHandle_t /*handle*/, cublasMath_t mode) {
  return mode == CUBLAS_DEFAULT_MATH ? CUBLAS_STATUS_SUCCESS : CUBLAS_STATUS_NOT_SUPPORTED;
}

cublasStatus_t cublasDgemv_v2(cublasHandle_t handle, cublasOperation_t operation, int m, int n, const double* alpha,
                              const double* a, int lda, const double* x, int x_step, const double* beta, double* y,
                              int y_step) {
  if (!usable(handle, alpha, beta) || operation != CUBLAS_OP_T || !is_matrix(a, m, n, lda) ||
      !is_matrix(x, 1, m, x_step) || !is_matrix(y, 1, n, y_step)) {
    return CUBLAS_STATUS_INVALID_VALUE;
  }
  for (int j = 0; j < n; ++j)
    y[j * y_step] = *alpha * cblas_ddot(m, a + j * lda, 1, x, x_step) + (*beta == 0 ? 0 : *beta * y[j * y_step]);
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasSgemm_v2(cublasHandle_t handle, cublasOperation_t of_a, cublasOperation_t of_b, int m, int n,
                              int k, const float* alpha, const float* a, int lda, const float* b, int ldb,
                              const float* beta, float* c, int ldc) {
  if (!usable(handle, alpha, beta) || of_a != CUBLAS_OP_N || of_b != CUBLAS_OP_N || !is_matrix(a, m, k, lda) ||
      !is_matrix(b, k, n, ldb) || !is_matrix(c, m, n, ldc)) {
    return CUBLAS_STATUS_INVALID_VALUE;
  }
  cblas_sgemm(CblasColMajor, CblasNoTrans, CblasNoTrans, m, n, k, *alpha, a, lda, b, ldb, *beta, c, ldc);
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasSsyrkx(cublasHandle_t handle, cublasFillMode_t triangle, cublasOperation_t operation, int n, int k,
                            const float* alpha, const float* a, int lda, const float* b, int ldb, const float* beta,
                            float* c, int ldc) {
  if (!usable(handle, alpha, beta) || triangle != CUBLAS_FILL_MODE_LOWER || operation != CUBLAS_OP_N ||
      !is_matrix(a, n, k, lda) || !is_matrix(b, n, k, ldb) || !is_matrix(c, n, n, ldc)) {
    return CUBLAS_STATUS_INVALID_VALUE;
  }
  for (int j = 0; j < n; ++j)
    cblas_sgemv(CblasColMajor, CblasNoTrans, n - j, k, *alpha, a + j, lda, b + j, ldb, *beta, c + j * ldc + j, 1);
  return CUBLAS_STATUS_SUCCESS;
}

cusolverStatus_t cusolverDnSgetrf_bufferSize(cusolverDnHandle_t /*handle*/, int m, int n, float* a, int lda,
                                             int* length) {
  *length = m * n;
  return is_matrix(a, m, n, lda) ? CUSOLVER_STATUS_SUCCESS : CUSOLVER_STATUS_INVALID_VALUE;
}

cusolverStatus_t cusolverDnSgetrf(cusolverDnHandle_t /*handle*/, int m, int n, float* a, int lda, float* workspace,
                                  int* swaps, int* info) {
  if (!is_matrix(a, m, n, lda) || !is_matrix(workspace, m, n, m) || !is_matrix(swaps, 1, std::min(m, n), 1) ||
      !is_matrix(info, 1, 1, 1)) {
    return CUSOLVER_STATUS_INVALID_VALUE;
  }
  sgetrf_(&m, &n, a, &lda, swaps, info);
  return CUSOLVER_STATUS_SUCCESS;
}

cusolverStatus_t cusolverDnSgetrs(cusolverDnHandle_t /*handle*/, cublasOperation_t operation, int n, int columns,
                                  const float* a, int lda, const int* swaps, float* b, int ldb, int* info) {
  if (operation != CUBLAS_OP_N || !is_matrix(a, n, n, lda) || !is_matrix(b, n, columns, ldb) ||
      !is_matrix(swaps, 1, n, 1) || !is_matrix(info, 1, 1, 1)) {
    return CUSOLVER_STATUS_INVALID_VALUE;
  }
  sgetrs_("N", &n, &columns, a, &lda, swaps, b, &ldb, info, 1);
  return CUSOLVER_STATUS_SUCCESS;
}
