#include <algorithm>
#include <climits>
#include <stdexcept>

#include "cuda/residual.hpp"
#include "cuda/vendor.hpp"

namespace mfss::cuda {

CusparseMatrix::CusparseMatrix(const Hamiltonian& hamiltonian, const Stream& stream)
    : sites_(static_cast<std::int64_t>(site_count(hamiltonian.size))) {
  if (7 * sites_ > INT_MAX) throw std::invalid_argument("a GPU takes lattices up to L = 674, for its 32-bit indices");
  std::vector<int> starts{0};
  std::vector<int> columns;
  std::vector<double> values;
  for (int site = 0; site < sites_; ++site) {
    for (const int other : neighbours(hamiltonian.size, site)) columns.push_back(other);
    if (!hamiltonian.potential.empty()) columns.push_back(site);
    std::sort(columns.begin() + starts.back(), columns.end());
    while (values.size() < columns.size())
      values.push_back(columns[values.size()] == site ? hamiltonian.potential[site] : 1);
    starts.push_back(static_cast<int>(columns.size()));
  }

  cusparseHandle_t handle = nullptr;
  MFSS_VENDOR(cusparseCreate, &handle);
  handle_.reset(handle, MFSS_VENDOR_FUNCTION(cusparseDestroy));
  MFSS_VENDOR(cusparseSetStream, handle, stream);
  cusparseConstSpMatDescr_t matrix = nullptr;
  MFSS_VENDOR(cusparseCreateConstCsr, &matrix, sites_, sites_, std::ssize(columns), starts_.filled_with(starts, stream),
              columns_.filled_with(columns, stream), values_.filled_with(values, stream), CUSPARSE_INDEX_32I,
              CUSPARSE_INDEX_32I, CUSPARSE_INDEX_BASE_ZERO, CUDA_R_64F);
  matrix_.reset(matrix, MFSS_VENDOR_FUNCTION(cusparseDestroySpMat));
}

void CusparseMatrix::multiply(double a, const double* x, double b, double* y) {
  constexpr cusparseSpMVAlg_t kRepeatable = CUSPARSE_SPMV_CSR_ALG2;
  cusparseConstDnVecDescr_t in = nullptr;
  MFSS_VENDOR(cusparseCreateConstDnVec, &in, sites_, x, CUDA_R_64F);
  const Owned<cusparseConstDnVecDescr_t> owned_in(in, MFSS_VENDOR_FUNCTION(cusparseDestroyDnVec));
  cusparseDnVecDescr_t out = nullptr;
  MFSS_VENDOR(cusparseCreateDnVec, &out, sites_, y, CUDA_R_64F);
  const Owned<cusparseDnVecDescr_t> owned_out(out, MFSS_VENDOR_FUNCTION(cusparseDestroyDnVec));

  std::size_t bytes = 0;
  MFSS_VENDOR(cusparseSpMV_bufferSize, handle_.get(), CUSPARSE_OPERATION_NON_TRANSPOSE, &a, matrix_.get(), in, &b, out,
              CUDA_R_64F, kRepeatable, &bytes);
  MFSS_VENDOR(cusparseSpMV, handle_.get(), CUSPARSE_OPERATION_NON_TRANSPOSE, &a, matrix_.get(), in, &b, out, CUDA_R_64F,
              kRepeatable, workspace_.room_for<char>(bytes));
}

}  // namespace mfss::cuda
