#include <fmt/format.h>
#include <malloc.h>

#include <numeric>

#include "complex_mumps_peer.hpp"
#include "host/cpu/vector_kernels.hpp"
#include "host/solve/start_vector.hpp"
#include "metis_order.hpp"
#include "shift_invert.hpp"
#include "stopwatch.hpp"

namespace mfss::bench {

std::unique_ptr<ComplexMumpsPeer> ComplexMumpsPeer::fastest(const SparseHamiltonian& example, double energy) {
  std::unique_ptr<ComplexMumpsPeer> best;
  double least = INFINITY;
  for (const char* ordering : {"METIS", "Scotch", "PORD"}) {
    auto peer = std::make_unique<ComplexMumpsPeer>(example, ordering);
    peer->nearest_level(example, energy);
    const double seconds = seconds_of([&] { peer->nearest_level(example, energy); });
    if (seconds >= least) continue;
    least = seconds;
    best = std::move(peer);
  }
  return best;
}

ComplexMumpsPeer::ComplexMumpsPeer(const SparseHamiltonian& example, std::string ordering)
    : ordering_(std::move(ordering)), rows_(example.rows()) {
  // MUMPS allocates its workspace for each factorisation; keep it in the process, or it is faulted in anew.
  mallopt(M_MMAP_MAX, 0);
  mallopt(M_TRIM_THRESHOLD, -1);
  std::iota(rows_.begin(), rows_.end(), 1);
  columns_ = rows_;
  for (int row = 0; row < example.rows(); ++row) {
    for (const int column : example.pattern->neighbours_of(row)) {
      rows_.push_back(row + 1);
      columns_.push_back(column + 1);
    }
  }
  mumps_.par = 1;
  mumps_.comm_fortran = -987654;
  call(-1);
  const auto control = [&](int number) -> int& { return mumps_.icntl[number - 1]; };
  control(1) = control(2) = control(3) = -1;  // silent
  control(6) = control(8) = 0;                // no matching and no scaling
  control(7) = ordering_ == "METIS" ? 1 : ordering_ == "Scotch" ? 3 : 4;
  control(14) = 40;       // per cent of spare room for delayed pivots
  mumps_.cntl[0] = 1e-3;  // a lower pivot threshold than the default, for fewer delays
  if (ordering_ == "METIS") positions_ = metis_positions(*example.pattern);
  mumps_.perm_in = positions_.data();
  mumps_.n = example.rows();
  mumps_.nnz = std::ssize(rows_);
  mumps_.irn = rows_.data();
  mumps_.jcn = columns_.data();
  load(example, 0);
  call(1);
}

ComplexMumpsPeer::~ComplexMumpsPeer() {
  mumps_.job = -2;
  zmumps_c(&mumps_);
}

void ComplexMumpsPeer::call(int job) {
  mumps_.job = job;
  zmumps_c(&mumps_);
  if (mumps_.infog[0] < 0) throw std::runtime_error(fmt::format("MUMPS job {} failed with {}", job, mumps_.infog[0]));
}

void ComplexMumpsPeer::load(const SparseHamiltonian& hamiltonian, double energy) {
  entries_.clear();
  for (const double value : hamiltonian.diagonal) entries_.emplace_back(value - energy);
  entries_.insert(entries_.end(), hamiltonian.complex_hops.begin(), hamiltonian.complex_hops.end());
  mumps_.a = reinterpret_cast<ZMUMPS_COMPLEX*>(entries_.data());
}

double ComplexMumpsPeer::nearest_level(const SparseHamiltonian& hamiltonian, double energy) {
  load(hamiltonian, energy);
  call(2);
  const std::size_t rows = hamiltonian.rows();
  std::vector<double> x((2 * rows + cpu::kVectorPadding - 1) / cpu::kVectorPadding * cpu::kVectorPadding);
  const auto normalise = [&] {
    const double norm = std::sqrt(cpu::dot(x, x.data()));
    cpu::scale_add(1 / norm, x, 0, x.data());
    return norm;
  };
  for (std::uint32_t row = 0; row < rows; ++row) x[2 * row] = start_amplitude(0, row);
  normalise();
  std::vector<std::vector<double>> vectors;
  std::vector<const double*> basis;
  Tridiagonal matrix;
  while (basis.size() < 100) {
    basis.push_back(vectors.emplace_back(x).data());
    mumps_.rhs = reinterpret_cast<ZMUMPS_COMPLEX*>(x.data());
    call(3);
    matrix.diagonal.push_back(cpu::dot(x, basis.back()));
    std::vector<double> parts(2 * basis.size());
    for (int pass = 0; pass < 2; ++pass) {
      cpu::overlaps(basis, 2, x, parts.data());
      for (double& part : parts) part = -part;
      cpu::combine(basis, 2, parts.data(), 1, x);
    }
    matrix.coupling.push_back(normalise());
    const std::vector<double> state = converged_state(matrix);
    if (state.empty()) continue;
    cpu::combine(basis, 1, state.data(), state.back(), x);
    const std::vector<double> values = diagonalise(matrix).values;
    return energy + 1 / (-values.front() > values.back() ? values.front() : values.back());
  }
  throw std::runtime_error("shift-invert Lanczos did not converge");
}

}  // namespace mfss::bench
