// The basis of the block iteration, in a backend's panels, with its small matrices.
//
// The panels V are not orthogonal to each other, since making them so would double the work on vectors. The orthonormal
// basis is V·T, with a small triangular T, and only the coefficients pass through that.
#pragma once

#include "host/solve/davidson.hpp"
#include "host/solve/panel_algebra.hpp"

namespace mfss {

/// A symmetric M between the vectors of the basis.
struct Projection {
  explicit Projection(int order) : of_panels(SmallMatrix::Zero(order, order)), lower(of_panels) {}

  /// By a panel W. It takes V†MW, and T with W's columns.
  void extend(const Eigen::Ref<const SmallMatrix>& overlaps, const SmallMatrix& mixing) {
    const Eigen::Index all = overlaps.rows();
    const Eigen::Index width = overlaps.cols();
    of_panels.block(0, all - width, all, width) = overlaps;
    lower.block(all - width, 0, width, all) =
        (of_panels.topLeftCorner(all, all).selfadjointView<Eigen::Upper>() * mixing.block(0, all - width, all, width))
            .transpose() *
        mixing.topLeftCorner(all, all).triangularView<Eigen::Upper>();
  }

  SmallMatrix of_panels;  ///< the upper triangle of V†MV
  SmallMatrix lower;      ///< the lower triangle of T†V†MVT
};

/// Operations are noted, and go to the backend together when a result is needed.
template <typename Scalar>
class PanelBasis {
  using Kind = PanelOperation::Kind;
  using Operations = std::vector<PanelOperation>;

 public:
  PanelBasis(DavidsonSlot<Scalar>& slot, PanelRoom room, int parts, bool has_overlap, std::uint32_t first_seed)
      : slot_(slot),
        room_(room),
        parts_(parts),
        has_overlap_(has_overlap),
        next_seed_(first_seed),
        mixing_(SmallMatrix::Zero(room.basis * width(), room.basis * width())),
        projection_(room.basis * width()),
        sketch_(2 * width(), mixing_.cols()),
        norms_(mixing_.cols()) {
    note_random(probes());
  }

  [[nodiscard]] int panels() const { return panels_; }
  [[nodiscard]] std::uint64_t solves() const { return solves_; }
  [[nodiscard]] std::uint64_t products() const { return products_; }
  [[nodiscard]] NearestPairs ritz_pairs(int sites) const {
    const int order = std::min(panels_ * kBlock, sites) * parts_;
    if (squares_) {
      return NearestPairs::by_squares(projection_.lower.topLeftCorner(order, order),
                                      squares_->lower.topLeftCorner(order, order), parts_, room_.ritz * kBlock);
    }
    return {projection_.lower.topLeftCorner(order, order), parts_, std::min(room_.ritz * kBlock, order / parts_),
            sketch_.leftCols(order) * mixing_.topLeftCorner(order, order)};
  }

  /// Whether the Ritz pairs are chosen by V†A²V too. That can only begin with an empty basis, and not with an overlap.
  void use_squares(bool is_wanted) {
    squares_ = is_wanted && !has_overlap_ ? std::optional<Projection>(room_.basis * width()) : std::nullopt;
  }

  // These add panels, and are false if the vectors are not finite or bring nothing new.

  /// A Krylov space: random vectors, solved for again and again.
  Task<bool> add_krylov_space(int count) {
    note_random(basis(panels_));
    co_await send();
    bool is_sound = co_await add_solution(basis(panels_), true);
    for (int i = 1; i < count && is_sound; ++i) is_sound = co_await add_solution(weighed(basis(panels_ - 1)), true);
    co_return is_sound;
  }

  /// For the Ritz pairs that were evaluated last. Their residuals are nearly dependent, and are first made orthonormal.
  Task<bool> add_corrections() {
    bool is_sound = true;
    for (int panel = 0; panel < std::ssize(residual_overlaps_) && is_sound; ++panel) {
      note_combination(basis(panels_), room_.ritz + panel,
                       without_images(orthonormalising(residual_overlaps_[panel]), parts_));
      co_await send();
      is_sound = co_await add_solution(basis(panels_), false);
    }
    co_return is_sound;
  }

  /// The whole space, if it fits.
  Task<bool> add_unit_vectors(int sites) {
    mixing_.setIdentity();
    while (panels_ * kBlock < sites) {
      note({.kind = Kind::unit_vectors, .target = basis(panels_), .first = panels_ * kBlock});
      note_overlaps(true);
      const std::vector<SmallMatrix> results = co_await send();
      accept(mixing_.block(0, panels_ * width(), (panels_ + 1) * width(), width()), results);
    }
    co_return true;
  }

  /// Makes so many Ritz vectors from `first` on, in the Ritz panels, and their residuals.
  Task<std::vector<Level>> evaluate(const NearestPairs& ritz, int first, int count) {
    note_ritz_vectors(ritz, first, count);
    for (int panel = 0; panel < panels_for(count); ++panel) {
      const int residuals = room_.ritz + panel % room_.residuals;
      std::vector<double> energies(kBlock);
      std::copy_n(&ritz.values()[first + panel * kBlock], std::min(kBlock, count - panel * kBlock), energies.begin());
      note({.kind = Kind::multiply, .target = residuals, .source = panel, .numbers = energies});
      note({.kind = Kind::overlaps, .source = residuals, .first = residuals, .count = 1});
    }
    residual_overlaps_ = co_await send();
    std::vector<Level> levels(count);
    for (int i = 0; i < count; ++i)
      levels[i] = {ritz.values()[first + i], std::sqrt(residual_overlaps_[i / kBlock].diagonal()[i % kBlock * parts_])};
    products_ += count;
    co_return levels;
  }

  /// The first Ritz vectors of the last evaluation become the finished states.
  Task<bool> keep(int states) {
    for (int first = 0; first < states; first += kBlock)
      note({.kind = Kind::keep, .target = first, .source = first / kBlock, .count = std::min(kBlock, states - first)});
    co_await send();
    co_return true;
  }

  /// Leaves only the nearest Ritz vectors. The residuals stay.
  ///
  /// A large basis has spurious Ritz values, and a true pair beside one takes on a little of its distant states. Among
  /// many pairs some always do. To `polish` damps those by a step of inverse iteration, x − (H − shift)⁻¹r.
  Task<bool> restart(const NearestPairs& ritz, bool polish = false) {
    note_ritz_vectors(ritz, 0, room_.ritz * kBlock);
    const SmallMatrix same = without_images(SmallMatrix::Identity(width(), width()), parts_);
    SmallMatrix difference(2 * width(), kBlock);
    difference << same, -same;
    bool is_sound = true;
    for (panels_ = 0; panels_ < room_.ritz && is_sound;) {
      note_combination(basis(panels_), panels_, same);
      if (polish) {
        const int next = basis(panels_ + 1);
        const auto energies = ritz.values().begin() + panels_ * kBlock;
        note({.kind = Kind::multiply, .target = next, .source = panels_, .numbers = {energies, energies + kBlock}});
        note({.kind = Kind::solve, .target = next, .source = next});
        note_combination(basis(panels_), basis(panels_), difference);
        solves_ += kBlock;
      }
      is_sound = co_await add_panel(false);
    }
    co_return is_sound;
  }

  /// The negative eigenvalues of X†(H − shift)⁻¹X, for the first `count` Ritz panels X. A Kramers pair is two.
  Task<int> negative_in_inverse(int count) {
    for (int panel = 0; panel < count; ++panel) {
      note({.kind = Kind::solve, .target = work(), .source = panel});
      note({.kind = Kind::overlaps, .source = work(), .first = 0, .count = panel + 1});
    }
    const std::vector<SmallMatrix> columns = co_await send();
    SmallMatrix lower = SmallMatrix::Zero(count * width(), count * width());
    for (int panel = 0; panel < count; ++panel)
      lower.block(panel * width(), 0, width(), (panel + 1) * width()) = columns[panel].transpose();
    const auto negative =
        std::ranges::count_if(NearestPairs(lower, parts_).values(), [](double value) { return value < 0; });
    co_return static_cast<int>(parts_ == 4 ? 2 * negative : negative);
  }

 private:
  [[nodiscard]] int width() const { return kBlock * parts_; }
  [[nodiscard]] int probes() const { return room_.ritz + room_.residuals; }  ///< random vectors, for the sketch
  [[nodiscard]] int basis(int panel) const { return probes() + 1 + panel; }
  [[nodiscard]] int work() const { return basis(room_.basis); }

  void note(PanelOperation operation) { noted_.push_back(std::move(operation)); }

  void note_random(int target) {
    note({.kind = Kind::random,
          .target = target,
          .first = static_cast<int>(std::exchange(next_seed_, next_seed_ + kBlock))});
  }

  /// Gives the results of the `overlaps` among them.
  Task<std::vector<SmallMatrix>> send() {
    const step::OnPanels done = co_await slot_.template ask<step::OnPanels>(noted_);
    noted_.clear();
    std::vector<SmallMatrix> results;
    for (const PanelOperation& each : done.operations) {
      if (each.kind == Kind::overlaps) results.push_back(overlaps_of_images(each.numbers, parts_));
    }
    co_return results;
  }

  /// The panel that holds S times this one.
  int weighed(int panel) {
    if (has_overlap_) note({.kind = Kind::weigh, .target = work() + 1, .source = panel});
    return has_overlap_ ? work() + 1 : panel;
  }

  void note_combination(int target, int first, const Eigen::Ref<const SmallMatrix>& coefficients) {
    note({.kind = Kind::combine,
          .target = target,
          .first = first,
          .count = panels_for(static_cast<int>(coefficients.rows()) / parts_),
          .numbers = combining_numbers(coefficients, parts_)});
  }

  void note_ritz_vectors(const NearestPairs& ritz, int first, int count) {
    const SmallMatrix vectors = ritz.vectors(first, count);
    const SmallMatrix coefficients =
        mixing_.topLeftCorner(vectors.rows(), vectors.rows()).template triangularView<Eigen::Upper>() * vectors;
    for (int done = 0; done < count; done += kBlock)
      note_combination(done / kBlock, basis(0), coefficients.middleCols(done, std::min(kBlock, count - done)));
  }

  /// Of the panel W after the basis: its overlaps with the probes, V and W, and if asked those of AW and perhaps A²W.
  void note_overlaps(bool with_products) {
    const int source = weighed(basis(panels_));
    const int powers = !with_products ? 0 : squares_ ? 2 : 1;
    for (int power = 0; power < powers; ++power) {
      note({.kind = Kind::multiply,
            .target = work() + power,
            .source = power == 0 ? basis(panels_) : work(),
            .numbers = std::vector(kBlock, 0.0)});
    }
    note({.kind = Kind::overlaps, .source = source, .first = probes(), .count = panels_ + 2});
    if (powers > 0) note({.kind = Kind::overlaps, .source = work(), .first = probes(), .count = panels_ + 2});
    if (powers > 1) note({.kind = Kind::overlaps, .source = work() + 1, .first = basis(0), .count = panels_ + 1});
    products_ += powers * kBlock;
  }

  /// W joins the basis, with these columns of T.
  void accept(const SmallMatrix& columns, const std::vector<SmallMatrix>& overlaps) {
    const int known = panels_++ * width();
    const int all = known + width();
    mixing_.block(0, known, all, width()) = columns;
    projection_.extend(overlaps[1].bottomRows(all), mixing_);
    if (squares_) squares_->extend(overlaps[2], mixing_);
    // A probe's amplitudes have the mean square 1/3.
    const double scale = std::sqrt(3.0 / kBlock / (parts_ == 4 ? 2 : 1));
    sketch_.middleCols(known, width()) << scale * overlaps[1].topRows(width()), scale * overlaps[0].topRows(width());
  }

  Task<bool> add_solution(int source, bool cancels) {
    note({.kind = Kind::solve, .target = basis(panels_), .source = source});
    solves_ += kBlock;
    co_return co_await add_panel(cancels);
  }

  /// Block Gram–Schmidt on the coefficients. If too much cancels in them, or is known to, the vectors themselves are
  /// combined, and it starts again from those.
  Task<bool> add_panel(bool cancels) {
    constexpr int kMostPasses = 5;             // each gains seven digits, so what still cancels is exactly dependent
    constexpr double kMostCancellation = 300;  // rounding errors then leave a residual of 10⁻¹² in reach of all pairs
    const int known = panels_ * width();
    const auto earlier = mixing_.topLeftCorner(known, known).template triangularView<Eigen::Upper>();
    for (int pass = 0; pass < kMostPasses; ++pass, cancels = false) {
      note_overlaps(!cancels);
      const std::vector<SmallMatrix> results = co_await send();
      // Eigen's triangular products divide by zero if they are empty.
      SmallMatrix along(known, width());
      if (known > 0) along = earlier.transpose() * results[0].middleRows(width(), known);
      const SmallMatrix own = orthonormalising(results[0].bottomRows(width()), along);
      SmallMatrix columns(known + width(), width());
      if (known > 0) columns.topRows(known) = -(earlier * along * own);
      columns.bottomRows(width()) = own;
      if (!columns.allFinite() || !results.back().allFinite()) break;
      norms_.segment(known, width()) = results[0].bottomRows(width()).diagonal().cwiseSqrt();
      const double cancellation = (norms_.head(columns.rows()).asDiagonal() * columns).colwise().norm().maxCoeff();
      if (!cancels && cancellation < kMostCancellation) {
        accept(columns, results);
        co_return true;
      }
      note_combination(basis(panels_), basis(0), without_images(columns, parts_));
    }
    noted_.clear();
    co_return false;
  }

  DavidsonSlot<Scalar>& slot_;
  PanelRoom room_;
  int parts_;
  bool has_overlap_;
  std::uint32_t next_seed_;
  SmallMatrix mixing_;                          ///< T
  Projection projection_;                       ///< of A
  std::optional<Projection> squares_;           ///< of A²
  SmallMatrix sketch_;                          ///< probes†·A·V, above probes†·V
  Eigen::VectorXd norms_;                       ///< of V
  std::vector<SmallMatrix> residual_overlaps_;  ///< R†R for each panel of the last evaluation
  int panels_ = 0;
  Operations noted_;
  std::uint64_t solves_ = 0, products_ = 0;
};

}  // namespace mfss
