#include "mumps_peer.hpp"

#include <dmumps_c.h>
#include <fmt/format.h>
#include <malloc.h>
#include <zmumps_c.h>

#include <map>

#include "host/cpu/vector_kernels.hpp"
#include "host/solve/start_vector.hpp"
#include "metis_order.hpp"
#include "shift_invert.hpp"
#include "stopwatch.hpp"

namespace mfss::bench {

namespace {

/// With MUMPS's numbers for them. METIS's order is made here, since Debian's MUMPS lacks it.
const std::map<std::string, int> kOrderings{{"AMD", 0}, {"METIS", 1}, {"AMF", 2}, {"Scotch", 3}, {"PORD", 4}};

template <typename Scalar>
class Peer final : public MumpsPeer {
  static constexpr int kParts = kDoublesIn<Scalar>;

 public:
  explicit Peer(const std::string& name) {
    ordering = name;
    // MUMPS allocates its workspace for each factorisation; keep it in the process, or it is faulted in anew.
    mallopt(M_MMAP_MAX, 0);
    mallopt(M_TRIM_THRESHOLD, -1);
    mumps_.sym = kParts == 1 ? 2 : 0;
    mumps_.par = 1;
    mumps_.comm_fortran = -987654;
    call(-1);
    const auto control = [&](int number) -> int& { return mumps_.icntl[number - 1]; };
    control(1) = control(2) = control(3) = -1;  // silent
    control(6) = control(8) = 0;                // no matching and no scaling
    control(7) = kOrderings.at(name);
    control(12) = 1;
    control(14) = 40;       // per cent of spare room for delayed pivots
    mumps_.cntl[0] = 1e-3;  // a lower pivot threshold than the default, for fewer delays
  }
  Peer(const Peer&) = delete;
  Peer& operator=(const Peer&) = delete;
  ~Peer() override { run(-2); }

  /// Gives the flops of a factorisation, as the analysis predicts them.
  double load(const SparseHamiltonian& matrix, double energy) {
    rows_.clear(), columns_.clear(), entries_.clear();
    const auto add = [&](int row, int column, Scalar value) {
      rows_.push_back(row + 1), columns_.push_back(column + 1), entries_.push_back(value);
    };
    for (int row = 0; row < matrix.rows(); ++row) {
      add(row, row, matrix.diagonal[row] - energy);
      for (int entry = matrix.pattern->starts[row]; entry < matrix.pattern->starts[row + 1]; ++entry) {
        if (kParts == 2 || matrix.pattern->columns[entry] < row)
          add(row, matrix.pattern->columns[entry], matrix.hops<Scalar>()[entry]);
      }
    }
    mumps_.n = matrix.rows();
    mumps_.nnz = std::ssize(rows_);
    mumps_.irn = rows_.data();
    mumps_.jcn = columns_.data();
    mumps_.a = reinterpret_cast<decltype(mumps_.a)>(entries_.data());
    if (std::exchange(analysed_, matrix.pattern) != matrix.pattern) {
      if (ordering == "METIS") positions_ = metis_positions(*matrix.pattern);
      mumps_.perm_in = positions_.data();
      call(1);
    }
    return mumps_.rinfog[0];
  }

  double nearest_level(const SparseHamiltonian& hamiltonian, double energy) override {
    load(hamiltonian, energy);
    call(2);
    const std::size_t rows = hamiltonian.rows();
    std::vector<double> x((kParts * rows + cpu::kVectorPadding - 1) / cpu::kVectorPadding * cpu::kVectorPadding);
    const auto normalise = [&] {
      const double norm = std::sqrt(cpu::dot(x, x.data()));
      cpu::scale_add(1 / norm, x, 0, x.data());
      return norm;
    };
    for (std::uint32_t row = 0; row < rows; ++row) x[kParts * row] = start_amplitude(0, row);
    normalise();
    std::vector<std::vector<double>> vectors;
    std::vector<const double*> basis;
    Tridiagonal matrix;
    while (basis.size() < 100) {
      basis.push_back(vectors.emplace_back(x).data());
      mumps_.rhs = reinterpret_cast<decltype(mumps_.rhs)>(x.data());
      call(3);
      matrix.diagonal.push_back(cpu::dot(x, basis.back()));
      std::vector<double> parts(kParts * basis.size());
      for (int pass = 0; pass < 2; ++pass) {
        cpu::overlaps(basis, kParts, x, parts.data());
        for (double& part : parts) part = -part;
        cpu::combine(basis, kParts, parts.data(), 1, x);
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

 private:
  void run(int job) {
    mumps_.job = job;
    if constexpr (kParts == 1) {
      dmumps_c(&mumps_);
    } else {
      zmumps_c(&mumps_);
    }
  }

  void call(int job) {
    run(job);
    if (mumps_.infog[0] < 0) throw std::runtime_error(fmt::format("MUMPS job {} failed with {}", job, mumps_.infog[0]));
  }

  std::conditional_t<kParts == 1, DMUMPS_STRUC_C, ZMUMPS_STRUC_C> mumps_{};
  std::shared_ptr<const HoppingPattern> analysed_;
  std::vector<int> rows_, columns_, positions_;
  std::vector<Scalar> entries_;
};

template <typename Scalar>
std::unique_ptr<MumpsPeer> fastest_of(const SparseHamiltonian& example, double energy, bool changes) {
  constexpr double kMostTimedFlops = 3e10;  // about a second; beyond that the flops tell the time
  std::unique_ptr<MumpsPeer> best;
  double least = INFINITY;
  for (const auto& [name, number] : kOrderings) {
    if (name == "PORD" && changes) continue;  // it ends the program if the graph is in pieces
    auto peer = std::make_unique<Peer<Scalar>>(name);
    double flops = 0;
    const double analysis = seconds_of([&] { flops = peer->load(example, energy); });
    double cost = flops;
    if (flops < kMostTimedFlops) {
      peer->nearest_level(example, energy);
      cost = seconds_of([&] { peer->nearest_level(example, energy); }) + (changes ? analysis : 0);
    }
    if (cost >= least) continue;
    least = cost;
    best = std::move(peer);
  }
  return best;
}

}  // namespace

std::unique_ptr<MumpsPeer> MumpsPeer::fastest(const SparseHamiltonian& example, double energy, bool changes) {
  return (example.is_complex() ? fastest_of<ComplexNumber> : fastest_of<double>)(example, energy, changes);
}

}  // namespace mfss::bench
