// The solver's thresholds are made for hops of order one, but a user's matrix may have any unit, and parts whose scales
// differ by many orders. What matters is the scale where the wanted states live: for A = H − energy and a state ψ, the
// norm of the vector Σ_j |A_ij||ψ_j|. A wall of 10¹² adds little to it, since ψ is 10⁻¹² there. That scale is known
// only once the states are, so it is guessed, checked on the result, and if need be corrected.
#include "host/cpu/nearest_states.hpp"

#include <numeric>

#include "host/cpu/counted_search.hpp"
#include "host/model/sample.hpp"
#include "host/solve/dense.hpp"

namespace mfss::cpu {
namespace {

/// The iteration's residual is a share of its unit, and that may be this many times the states' scale.
constexpr double kLargestUnit = 8;
/// Rounding errors of 10⁻¹⁶ in rows this much larger than a state's scale just leave it the promised residual.
constexpr double kLargestSpread = 1e4;

double size_of(double value) { return std::abs(value); }
double size_of(ComplexNumber value) { return std::sqrt(std::norm(value)); }

double power_of_two_below(double value) { return value > 0 ? std::ldexp(1.0, std::ilogb(value)) : 1; }

double largest_hop(const SparseHamiltonian& matrix, int row) {
  double largest = 0;
  for (int entry = matrix.pattern->starts[row]; entry < matrix.pattern->starts[row + 1]; ++entry)
    largest = std::max({largest, std::abs(matrix.hop(entry).real()), std::abs(matrix.hop(entry).imag())});
  return largest;
}

/// The least and the largest scale of a row of H − energy, leaving out rows of zeros.
Interval row_scales(const SparseHamiltonian& matrix, double energy) {
  Interval scales{INFINITY, 0};
  for (int row = 0; row < matrix.rows(); ++row) {
    if (const double own = std::max(largest_hop(matrix, row), std::abs(matrix.diagonal[row] - energy)); own > 0)
      scales = {std::min(scales.low, own), std::max(scales.high, own)};
  }
  return scales.high > 0 ? scales : Interval{1, 1};
}

/// The typical hop of the rows that can hold a state near the energy. Of each row only the largest counts, so that many
/// weak long-range hops do not hide the strong ones. A power of two, so that dividing by it is exact.
double guessed_unit(const SparseHamiltonian& matrix, double energy, int count) {
  constexpr double kFarDiagonal = 1e3;  // in hops; a state near the energy has a thousandth of its amplitude there
  std::vector<double> hops;
  std::vector<double> diagonal(matrix.rows());
  for (int row = 0; row < matrix.rows(); ++row) {
    diagonal[row] = std::abs(matrix.diagonal[row] - energy);
    if (const double hop = largest_hop(matrix, row); diagonal[row] < kFarDiagonal * hop) hops.push_back(hop);
  }
  std::ranges::nth_element(hops, hops.begin() + std::ssize(hops) / 2);
  std::ranges::nth_element(diagonal, diagonal.begin() + count - 1);
  // If the hops are tiny beside the diagonal, it is the spacing of that which matters.
  const double typical = std::max(hops.empty() ? 0 : hops[hops.size() / 2], diagonal[count - 1] / kFarDiagonal);
  return power_of_two_below(typical > 0 ? typical : row_scales(matrix, energy).low);
}

/// (H − energy) / unit.
SparseHamiltonian rescaled(SparseHamiltonian matrix, double energy, double unit) {
  matrix = shifted(std::move(matrix), energy);
  for (double& value : matrix.diagonal) value /= unit;
  for (double& value : matrix.real_hops) value /= unit;
  for (ComplexNumber& value : matrix.complex_hops) value /= unit;
  return matrix;
}

/// Beyond the spectrum every energy has the same nearest states, and one far beyond would swamp the diagonal.
double within_spectrum(const SparseHamiltonian& matrix, double energy) {
  const double largest = power_of_two_below(row_scales(matrix, 0).high);
  const Interval spectrum = gershgorin_bounds(rescaled(matrix, 0, largest));
  return std::clamp(energy, spectrum.low * largest, spectrum.high * largest);
}

/// Sets the level's residual, and gives the state's scale.
template <typename Scalar>
double examine(const SparseHamiltonian& matrix, const std::vector<double>& parts, Level& level) {
  const auto* state = reinterpret_cast<const Scalar*>(parts.data());
  const std::vector<double> weighed = matrix.overlap ? applied(*matrix.overlap, parts) : parts;
  double residual = 0;
  double scale = 0;
  for (int row = 0; row < matrix.rows(); ++row) {
    Scalar sum = matrix.diagonal[row] * state[row];
    double sizes = size_of(sum);
    for (int entry = matrix.pattern->starts[row]; entry < matrix.pattern->starts[row + 1]; ++entry) {
      const Scalar term = matrix.hops<Scalar>()[entry] * state[matrix.pattern->columns[entry]];
      sum += term;
      sizes += size_of(term);
    }
    residual += std::norm(sum - level.energy * reinterpret_cast<const Scalar*>(weighed.data())[row]);
    scale += sizes * sizes;
  }
  level.residual = std::sqrt(residual);
  return std::sqrt(scale);
}

/// For an S whose diagonal is 1. It counts the eigenvalues below a bound that the factor can still tell from zero.
template <typename Scalar>
void require_positive(const SparseHamiltonian& overlap, const Ordering& ordering, const NearestRequest& request) {
  constexpr double kLeastEigenvalue = 1e-7;
  if (gershgorin_bounds(overlap).low > kLeastEigenvalue) return;
  const Factorised made =
      factorise_at(*make_sparse_factor<Scalar>(ordering, Precision::double_precision, request.threads), overlap,
                   kLeastEigenvalue, [&] { return request.stop && request.stop(); });
  if (!made.done) throw Stopped();
  if (made.below > 0) {
    throw bad_input(
        "the overlap matrix is not positive definite: scaled to a diagonal of 1, it has {} eigenvalue(s) below {:g}; "
        "leave out the orbitals that depend on others, or keep more of its small entries",
        *made.below, kLeastEigenvalue);
  }
}

/// One matrix and one energy, in one unit after another.
template <typename Scalar>
class ScaledSearch {
 public:
  using Search = std::function<Eigenpairs(std::shared_ptr<const SparseHamiltonian>)>;

  ScaledSearch(const SparseHamiltonian& hamiltonian, double energy, const NearestRequest& request)
      : hamiltonian_(hamiltonian), energy_(energy), request_(request), rows_(row_scales(hamiltonian, energy)) {}

  Eigenpairs run(const Search& search) {
    use_unit(guessed_unit(hamiltonian_, energy_, request_.count));
    const int rows = hamiltonian_.rows();

    const bool is_small = rows <= kMostDenseRows;
    const bool is_iterated = !((is_tiny(rows, request_.count) || is_quicker_densely()) && (is_small || !is_graded()));
    const bool is_found = is_iterated && iterate(search, is_small);
    if (!is_iterated || (is_small && (!is_found || may_hide_finer_states()))) diagonalise();
    if (!keeps_promise()) {
      throw failure(
          "the {} state(s) nearest the energy could not be found to the promised residual; the scales of the "
          "matrix's rows range from {:.0e} to {:.0e}",
          request_.count, rows_.low, rows_.high);
    }
    for (Level& level : found_.levels) level = {energy_ + unit_ * level.energy, unit_ * level.residual};
    found_.resolution = kSameLevel * unit_;
    return std::move(found_);
  }

 private:
  /// A block's search takes some tens of milliseconds however small the matrix is.
  [[nodiscard]] bool is_quicker_densely() const {
    return !kIsComplexScalar<Scalar> && !request_.head_start && !is_graded() &&
           prefers_dense(hamiltonian_.rows(), request_.count);
  }

  [[nodiscard]] bool is_graded() const { return rows_.high > kLargestSpread * rows_.low; }

  /// The iteration serves all states at one scale, and takes levels within 10⁻⁷ of it as equally near. That is too
  /// coarse if the states' scales differ widely, or if they lie that close while there are rows of a far smaller scale.
  [[nodiscard]] bool may_hide_finer_states() const {
    return scales_.high > kLargestSpread * scales_.low ||
           (unit_ > kLargestSpread / 10 * rows_.low && kLargestSpread * std::abs(found_.levels.back().energy) < 1);
  }

  void use_unit(double unit) {
    constexpr double kLargestEntry = 1e30;  // single precision ends at 3·10³⁸, and the factor's entries grow
    if (!(rows_.high / unit < kLargestEntry))
      throw bad_input("the matrix has entries over {:g} times its typical one, which is the limit", kLargestEntry);
    unit_ = unit;
    matrix_ = std::make_shared<const SparseHamiltonian>(rescaled(hamiltonian_, energy_, unit));
  }

  void take(Eigenpairs pairs) {
    found_ = std::move(pairs);
    scales_ = {INFINITY, 0};
    for (std::size_t i = 0; i < found_.levels.size(); ++i) {
      // A state on a row of zeros has no scale of its own.
      const double own = std::max(unit_ * examine<Scalar>(*matrix_, found_.states[i], found_.levels[i]), rows_.low);
      scales_ = {std::min(scales_.low, own), std::max(scales_.high, own)};
    }
  }

  [[nodiscard]] bool keeps_promise() const {
    // Twice, since this sum has its own rounding errors.
    const double promised = 2 * residual_tolerance(1) * kLargestUnit * scales_.high / unit_;
    return !found_.levels.empty() &&
           std::ranges::all_of(found_.levels, [&](const Level& level) { return level.residual <= promised; });
  }

  /// False if it failed, and the matrix is small enough for another way.
  bool iterate(const Search& search, bool is_small) {
    constexpr int kMostUnits = 8;  // a pass that is far off gains ten orders, and one that fails three
    for (int pass = 0; pass < kMostUnits; ++pass) {
      try {
        take(search(matrix_));
        if (unit_ <= kLargestUnit * scales_.high) return true;
        // Leaving room for the next pass to find states of a somewhat smaller scale.
        use_unit(power_of_two_below(std::max(scales_.high / kLargestUnit, rows_.high * 1e-29)));
      } catch (const Failure&) {
        // Rounding may keep the residual above the tolerance, if the states live where the entries are larger.
        if (is_small) return false;
        if (rows_.high < kLargeHop * unit_ || pass + 1 == kMostUnits) throw;
        use_unit(std::min(1024 * unit_, power_of_two_below(rows_.high)));
      }
    }
    found_ = {};
    return false;
  }

  void diagonalise() {
    // As many more may be as near as the last level, on the other side of the energy.
    const int count = request_.wants_partner ? std::min(hamiltonian_.rows(), 2 * request_.count + 8) : request_.count;
    Eigenpairs all =
        is_graded() ? diagonalise_carefully(*matrix_, count, request_.stop) : diagonalise_quickly(*matrix_, count);
    for (int i = request_.count; i < count && all.partner.empty(); ++i) {
      if (std::abs(all.levels[i].energy - all.levels[request_.count - 1].energy) < kSameLevel)
        all.partner = all.states[i];
    }
    all.levels.resize(request_.count);
    all.states.resize(request_.count);
    take(std::move(all));
  }

  const SparseHamiltonian& hamiltonian_;
  double energy_;
  const NearestRequest& request_;
  Interval rows_;  ///< their scales
  double unit_ = 1;
  std::shared_ptr<const SparseHamiltonian> matrix_;
  Eigenpairs found_;  ///< of `matrix_`
  Interval scales_;   ///< of those states, in the user's unit
};

}  // namespace

bool prefers_dense(int rows, int count) {
  return rows <= std::min(kMostDenseRows, count < kFewestStatesInBlock ? 10 + 25 * count : 450 + 4 * count);
}

bool is_tiny(int rows, int count) {
  if (count < kFewestStatesInBlock) return rows <= 4 * count + direct_shape(0, count).basis;
  return rows <= std::max(4 * count, kBlock * (PanelRoom(std::min(count, kMostStatesInBlock)).basis + 1));
}

std::shared_ptr<const SparseHamiltonian> plain_form(const SparseHamiltonian& hamiltonian,
                                                    const NearestRequest& request) {
  if (hamiltonian.overlap) return nullptr;
  const double energy = within_spectrum(hamiltonian, request.energy);
  auto matrix = std::make_shared<const SparseHamiltonian>(
      rescaled(hamiltonian, energy, guessed_unit(hamiltonian, energy, request.count)));
  return has_large_hops(*matrix) ? nullptr : matrix;
}

struct NearestStates::Factors {
  std::tuple<std::optional<FactorStore<double>>, std::optional<FactorStore<ComplexNumber>>> stores;
};

NearestStates::NearestStates() = default;
NearestStates::~NearestStates() = default;

Eigenpairs NearestStates::find(const SparseHamiltonian& hamiltonian, const Positions& positions,
                               const NearestRequest& request) {
  const int rows = hamiltonian.rows();
  if (request.count < 1 || request.count > rows)
    throw bad_input("{}: {} is out of range; it must be from 1 to the matrix's {} rows", labelled("k"), request.count,
                    rows);
  if (positions.dimension > 4 || positions.coordinates.size() != static_cast<std::size_t>(rows) * positions.dimension ||
      !std::ranges::all_of(positions.coordinates, [](double x) { return std::isfinite(x); }))
    throw bad_input("{}: each of the {} rows needs one to four finite coordinates", labelled("positions"), rows);

  const double energy = checked_energy("energy", request.energy);
  if (hamiltonian.overlap) return find_with_overlap(hamiltonian, positions, request);
  return search(hamiltonian, positions, within_spectrum(hamiltonian, energy), request);
}

Eigenpairs NearestStates::find_with_overlap(const SparseHamiltonian& hamiltonian, const Positions& positions,
                                            const NearestRequest& request) {
  const SparseHamiltonian matrix = shifted(with_unit_overlap(hamiltonian), request.energy);
  const std::shared_ptr<const Ordering> ordering = ordering_of(matrix.pattern, positions);
  (matrix.is_complex() ? require_positive<ComplexNumber> : require_positive<double>)(*matrix.overlap, *ordering,
                                                                                     request);
  Eigenpairs found = search(matrix, positions, 0, request);
  for (Level& level : found.levels) level.energy += request.energy;
  const auto restore = [&](std::vector<double>& state) {
    for (std::size_t i = 0; i < state.size(); ++i)
      state[i] /= std::sqrt(hamiltonian.overlap->diagonal[matrix.is_complex() ? i / 2 : i]);
  };
  std::ranges::for_each(found.states, restore);
  restore(found.partner);
  return found;
}

Eigenpairs NearestStates::search(const SparseHamiltonian& hamiltonian, const Positions& positions, double energy,
                                 const NearestRequest& request) {
  bool is_first = true;
  const auto solve = [&]<typename Scalar>(Scalar /*kind*/) {
    return ScaledSearch<Scalar>(hamiltonian, energy, request).run([&](std::shared_ptr<const SparseHamiltonian> matrix) {
      if (std::exchange(is_first, false) && request.head_start) return *request.head_start;
      const auto store = [&]() -> auto& { return std::get<std::optional<FactorStore<Scalar>>>(factors_->stores); };
      if (!factors_ || !store() || !store()->serves(*matrix->pattern, positions, request.threads)) {
        factors_ = std::make_unique<Factors>();
        store().emplace(matrix->pattern, positions, request.threads);
      }
      return CountedSearch<Scalar>(std::move(matrix), *store(), request).run();
    });
  };
  return hamiltonian.is_complex() ? solve(ComplexNumber()) : solve(0.0);
}

std::size_t NearestStates::bytes(const Ordering& ordering, bool is_complex, int count) {
  const SlotShape shape = direct_shape(0, std::min(count, kMostStatesInBlock));
  // One in double precision, one in single, and perhaps a compressed one.
  return (compression_for(ordering, false) ? 4 : 3) * sparse_factor_bytes(ordering, is_complex, Precision::single) +
         2 * sparse_backend_bytes(*ordering.pattern, is_complex, shape) +
         2 * count * sizeof(double) * ordering.pattern->sites() * (is_complex ? 2 : 1);
}

}  // namespace mfss::cpu
