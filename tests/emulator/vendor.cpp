// Doubles for the vendor's libraries. They have the prototypes of the real headers, refuse what those rule out and any
// pointer on the wrong side, and compute on the CPU, in their stream's order.
#include <cusolverDn.h>
#include <cusparse.h>

#include <algorithm>
#include <climits>

#include "emulator/emulator.hpp"
#include "host/solve/dense.hpp"

using mfss::emulator::enqueue, mfss::emulator::is_on_device;

struct cusolverDnContext {
  cudaStream_t stream = nullptr;
};
struct cusolverDnParams {};
struct cusparseContext {
  cudaStream_t stream = nullptr;
};
struct cusparseSpMatDescr {
  std::int64_t rows, columns;
  const int *starts, *indices;
  const double* values;
};
struct cusparseDnVecDescr {
  std::int64_t size;
  double* values;
};

namespace {

template <typename Status, typename Object>
Status create(Object** handle) {
  *handle = new Object();
  return Status{};
}

template <typename Status, typename Object>
Status destroy(Object* handle) {
  delete handle;
  return Status{};
}

template <typename T>
bool holds(const T* start, std::int64_t count) {
  return is_on_device(start, count * sizeof(T));
}

}  // namespace

cusolverStatus_t cusolverDnCreate(cusolverDnHandle_t* handle) {
  return mfss::emulator::settings().missing_library != 0 ? CUSOLVER_STATUS_NOT_INITIALIZED
                                                         : create<cusolverStatus_t>(handle);
}
cusolverStatus_t cusolverDnDestroy(cusolverDnHandle_t handle) { return destroy<cusolverStatus_t>(handle); }
cusolverStatus_t cusolverDnCreateParams(cusolverDnParams_t* params) { return create<cusolverStatus_t>(params); }
cusolverStatus_t cusolverDnDestroyParams(cusolverDnParams_t params) { return destroy<cusolverStatus_t>(params); }

cusolverStatus_t cusolverDnSetStream(cusolverDnHandle_t handle, cudaStream_t stream) {
  handle->stream = stream;
  return CUSOLVER_STATUS_SUCCESS;
}

cusolverStatus_t cusolverDnXsyevBatched_bufferSize(cusolverDnHandle_t handle, cusolverDnParams_t params,
                                                   cusolverEigMode_t job, cublasFillMode_t triangle, std::int64_t n,
                                                   cudaDataType matrix_type, const void* /*matrices*/, std::int64_t lda,
                                                   cudaDataType value_type, const void* /*values*/,
                                                   cudaDataType compute_type, std::size_t* device_bytes,
                                                   std::size_t* host_bytes, std::int64_t count) {
  if (handle->stream == nullptr || params == nullptr) return CUSOLVER_STATUS_NOT_INITIALIZED;
  if (job != CUSOLVER_EIG_MODE_VECTOR || triangle != CUBLAS_FILL_MODE_LOWER || n < 1 || lda != n || count < 1 ||
      n * lda * count > INT_MAX || matrix_type != CUDA_R_64F || value_type != CUDA_R_64F ||
      compute_type != CUDA_R_64F) {
    return CUSOLVER_STATUS_INVALID_VALUE;
  }
  *device_bytes = 8 * n * n * count;
  *host_bytes = 64;
  return CUSOLVER_STATUS_SUCCESS;
}

cusolverStatus_t cusolverDnXsyevBatched(cusolverDnHandle_t handle, cusolverDnParams_t params, cusolverEigMode_t job,
                                        cublasFillMode_t triangle, std::int64_t n, cudaDataType matrix_type,
                                        void* matrices, std::int64_t lda, cudaDataType value_type, void* values,
                                        cudaDataType compute_type, void* device_work, std::size_t device_bytes,
                                        void* host_work, std::size_t host_bytes, int* info, std::int64_t count) {
  std::size_t device_needed = 0;
  std::size_t host_needed = 0;
  const cusolverStatus_t status =
      cusolverDnXsyevBatched_bufferSize(handle, params, job, triangle, n, matrix_type, matrices, lda, value_type,
                                        values, compute_type, &device_needed, &host_needed, count);
  if (status != CUSOLVER_STATUS_SUCCESS) return status;
  auto* a = static_cast<double*>(matrices);
  auto* w = static_cast<double*>(values);
  if (device_bytes < device_needed || host_bytes < host_needed || !is_on_device(device_work, device_bytes) ||
      host_work == nullptr || is_on_device(host_work, 1) || !holds(a, n * n * count) || !holds(w, n * count) ||
      !holds(info, count)) {
    return CUSOLVER_STATUS_INVALID_VALUE;
  }
  enqueue(handle->stream, [=] {
    std::fill_n(static_cast<char*>(host_work), host_bytes, 0);  // it must last as long as the work
    for (std::int64_t k = 0; k < count; ++k) {
      const mfss::Eigensystem system = mfss::diagonalise(std::span(a + k * n * n, n * n), n);
      std::ranges::copy(system.vectors, a + k * n * n);
      std::ranges::copy(system.values, w + k * n);
      info[k] = 0;
    }
  });
  return CUSOLVER_STATUS_SUCCESS;
}

cusparseStatus_t cusparseCreate(cusparseHandle_t* handle) { return create<cusparseStatus_t>(handle); }
cusparseStatus_t cusparseDestroy(cusparseHandle_t handle) { return destroy<cusparseStatus_t>(handle); }
cusparseStatus_t cusparseDestroySpMat(cusparseConstSpMatDescr_t matrix) { return destroy<cusparseStatus_t>(matrix); }
cusparseStatus_t cusparseDestroyDnVec(cusparseConstDnVecDescr_t vector) { return destroy<cusparseStatus_t>(vector); }

cusparseStatus_t cusparseSetStream(cusparseHandle_t handle, cudaStream_t stream) {
  handle->stream = stream;
  return CUSPARSE_STATUS_SUCCESS;
}

cusparseStatus_t cusparseCreateConstCsr(cusparseConstSpMatDescr_t* matrix, std::int64_t rows, std::int64_t columns,
                                        std::int64_t entries, const void* starts, const void* indices,
                                        const void* values, cusparseIndexType_t start_type,
                                        cusparseIndexType_t index_type, cusparseIndexBase_t base, cudaDataType type) {
  const cusparseSpMatDescr made{rows, columns, static_cast<const int*>(starts), static_cast<const int*>(indices),
                                static_cast<const double*>(values)};
  if (start_type != CUSPARSE_INDEX_32I || index_type != CUSPARSE_INDEX_32I || base != CUSPARSE_INDEX_BASE_ZERO ||
      type != CUDA_R_64F || !holds(made.starts, rows + 1) || !holds(made.indices, entries) ||
      !holds(made.values, entries)) {
    return CUSPARSE_STATUS_INVALID_VALUE;
  }
  *matrix = new cusparseSpMatDescr(made);
  return CUSPARSE_STATUS_SUCCESS;
}

cusparseStatus_t cusparseCreateDnVec(cusparseDnVecDescr_t* vector, std::int64_t size, void* values, cudaDataType type) {
  if (type != CUDA_R_64F || !holds(static_cast<double*>(values), size)) return CUSPARSE_STATUS_INVALID_VALUE;
  *vector = new cusparseDnVecDescr{size, static_cast<double*>(values)};
  return CUSPARSE_STATUS_SUCCESS;
}

cusparseStatus_t cusparseCreateConstDnVec(cusparseConstDnVecDescr_t* vector, std::int64_t size, const void* values,
                                          cudaDataType type) {
  return cusparseCreateDnVec(const_cast<cusparseDnVecDescr_t*>(vector), size, const_cast<void*>(values), type);
}

cusparseStatus_t cusparseSpMV_bufferSize(cusparseHandle_t handle, cusparseOperation_t operation, const void* alpha,
                                         cusparseConstSpMatDescr_t matrix, cusparseConstDnVecDescr_t x,
                                         const void* beta, cusparseDnVecDescr_t y, cudaDataType type,
                                         cusparseSpMVAlg_t algorithm, std::size_t* bytes) {
  if (handle->stream == nullptr) return CUSPARSE_STATUS_NOT_INITIALIZED;
  if (operation != CUSPARSE_OPERATION_NON_TRANSPOSE || type != CUDA_R_64F || algorithm != CUSPARSE_SPMV_CSR_ALG2 ||
      x->size != matrix->columns || y->size != matrix->rows || x->values == y->values || is_on_device(alpha, 1) ||
      is_on_device(beta, 1)) {
    return CUSPARSE_STATUS_INVALID_VALUE;
  }
  *bytes = matrix->rows;
  return CUSPARSE_STATUS_SUCCESS;
}

cusparseStatus_t cusparseSpMV(cusparseHandle_t handle, cusparseOperation_t operation, const void* alpha,
                              cusparseConstSpMatDescr_t matrix, cusparseConstDnVecDescr_t x, const void* beta,
                              cusparseDnVecDescr_t y, cudaDataType type, cusparseSpMVAlg_t algorithm, void* workspace) {
  std::size_t bytes = 0;
  const cusparseStatus_t status =
      cusparseSpMV_bufferSize(handle, operation, alpha, matrix, x, beta, y, type, algorithm, &bytes);
  if (status != CUSPARSE_STATUS_SUCCESS) return status;
  if (!is_on_device(workspace, bytes)) return CUSPARSE_STATUS_INVALID_VALUE;
  enqueue(handle->stream, [a = *static_cast<const double*>(alpha), b = *static_cast<const double*>(beta), h = *matrix,
                           in = x->values, out = y->values] {
    for (std::int64_t row = 0; row < h.rows; ++row) {
      double sum = 0;
      for (int i = h.starts[row]; i < h.starts[row + 1]; ++i) sum += h.values[i] * in[h.indices[i]];
      out[row] = a * sum + b * out[row];
    }
  });
  return CUSPARSE_STATUS_SUCCESS;
}
