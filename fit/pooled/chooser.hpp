// The one place where the default fit chooses between ways to fit: the form, the boxes, the rows, and z₂ beside z₁. It
// keeps what each trial gave, so none is made twice.
#pragma once

#include <list>

#include "fit/pooled/answer.hpp"

namespace mfss::fit {

/// The given orders, or else the lowest that a search would try. Refuses if no data on this grid could determine them.
OrRefusal<Orders> supported_orders(const Table& given, const FitOptions& asked);
inline void check_supported(const Table& table, const FitOptions& options) { *supported_orders(table, options); }

class Chooser {
 public:
  /// Throws std::invalid_argument for a constraint that no fit could meet.
  explicit Chooser(const FitOptions& asked);

  /// With what their constraints imply.
  [[nodiscard]] const FitOptions& options() const { return options_; }
  /// With their constraints, and their scale of the errors.
  [[nodiscard]] Table with_options_applied(const Table& table) const;

  /// The errors are taken as they stand, whatever `error_scale` is.
  OrRefusal<Answer> answer_for(const Table& given);

  /// Whether the options leave it open to give each box size terms of its own.
  [[nodiscard]] bool may_free_boxes() const;
  /// Whether all rows of a table with larger boxes than the paper's can then be fitted with ease.
  bool takes_larger_boxes(const Table& table);

  /// Of a table of z₁ and z₂: both, if that agrees with z₁ alone, and otherwise z₁.
  Table one_or_both(const Table& both);

 private:
  /// One way to fit a table.
  struct Trial {
    Table table;
    const ScalingForm* form = nullptr;      ///< by default the usual one for the rows
    std::optional<double> lambda_max = {};  ///< if it has left out the larger boxes
    bool needs_every_row = false;           ///< whether it counts only if it fits them all
  };

  struct Window {
    Selection selection;
    std::optional<Block> outlier;
  };

  template <typename Outcome>
  using Memory = std::list<std::pair<Trial, Outcome>>;

  /// In the order of preference.
  [[nodiscard]] std::vector<Trial> trials_for(const Table& table) const;
  [[nodiscard]] FitOptions options_of(const Trial& trial) const;
  const Window& window_of(const Trial& trial);
  const std::optional<Answer>& pool_of(const Trial& trial);
  std::optional<Answer> attempt(const Trial& trial);

  FitOptions options_;
  Memory<Window> windows_;
  Memory<std::optional<Answer>> pools_;
};

}  // namespace mfss::fit
