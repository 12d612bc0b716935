#include <fmt/format.h>
#include <malloc.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

#include "host/cpu/vector_kernels.hpp"
#include "host/solve/start_vector.hpp"
#include "metis_order.hpp"
#include "mumps_peer.hpp"
#include "shift_invert.hpp"

namespace mfss::bench {
namespace {

double normalise(std::vector<double>& x) {
  const double norm = std::sqrt(cpu::dot(x, x.data()));
  cpu::scale_add(1 / norm, x, 0, x.data());
  return norm;
}

}  // namespace

MumpsPeer::MumpsPeer(const Hamiltonian& example, Ordering ordering) : entries_(example.potential) {
  // MUMPS allocates its workspace for each factorisation; keep it in the process, or it is faulted in anew.
  mallopt(M_MMAP_MAX, 0);
  mallopt(M_TRIM_THRESHOLD, -1);
  rows_.resize(entries_.size());
  std::iota(rows_.begin(), rows_.end(), 1);
  columns_ = rows_;
  for (int site = 0; site < std::ssize(example.potential); ++site) {
    for (const int other : neighbours(example.size, site)) {
      if (other > site) continue;
      rows_.push_back(site + 1);
      columns_.push_back(other + 1);
      entries_.push_back(1);
    }
  }
  mumps_.sym = 2;
  mumps_.par = 1;
  mumps_.comm_fortran = -987654;
  call(-1);
  const auto control = [&](int number) -> int& { return mumps_.icntl[number - 1]; };
  control(1) = control(2) = control(3) = -1;  // silent
  control(6) = control(8) = 0;                // no matching and no scaling
  control(7) = ordering == Ordering::metis ? 1 : 3;
  control(12) = 1;
  control(14) = 40;       // per cent of spare room for delayed pivots
  mumps_.cntl[0] = 1e-3;  // a lower pivot threshold than the default, for fewer delays
  if (ordering == Ordering::metis) positions_ = metis_positions(cubic_hopping(example.size));
  mumps_.perm_in = positions_.data();
  mumps_.n = static_cast<int>(example.potential.size());
  mumps_.nnz = std::ssize(entries_);
  mumps_.irn = rows_.data();
  mumps_.jcn = columns_.data();
  mumps_.a = entries_.data();
  call(1);
}

MumpsPeer::~MumpsPeer() {
  mumps_.job = -2;
  dmumps_c(&mumps_);
}

void MumpsPeer::call(int job) {
  mumps_.job = job;
  dmumps_c(&mumps_);
  if (mumps_.infog[0] < 0) throw std::runtime_error(fmt::format("MUMPS job {} failed with {}", job, mumps_.infog[0]));
}

Level MumpsPeer::solve(const Hamiltonian& hamiltonian) {
  std::ranges::copy(hamiltonian.potential, entries_.begin());
  call(2);
  std::vector<double> x(hamiltonian.potential.size());
  for (std::uint32_t site = 0; site < x.size(); ++site) x[site] = start_amplitude(0, site);
  normalise(x);
  std::vector<std::vector<double>> basis;
  Tridiagonal matrix;
  while (basis.size() < 100) {
    basis.push_back(x);
    mumps_.rhs = x.data();
    call(3);
    matrix.diagonal.push_back(cpu::dot(x, basis.back().data()));
    for (int pass = 0; pass < 2; ++pass) {
      for (const std::vector<double>& v : basis) cpu::scale_add(-cpu::dot(v, x.data()), v, 1, x.data());
    }
    matrix.coupling.push_back(normalise(x));
    const std::vector<double> state = converged_state(matrix);
    if (state.empty()) continue;
    for (std::size_t j = 0; j < basis.size(); ++j)
      cpu::scale_add(state[j], basis[j], j == 0 ? state.back() : 1, x.data());
    std::vector<double> product = multiply(hamiltonian, x);
    const double energy = cpu::dot(x, product.data());
    cpu::scale_add(-energy, x, 1, product.data());
    return {energy, normalise(product)};
  }
  throw std::runtime_error("shift-invert Lanczos did not converge");
}

}  // namespace mfss::bench
