// A quantity goes from the samples of a store to the table that is fitted. Each is one file of this folder, and
// docs/architecture.md has the recipe for a new one.
#pragma once

#include "fit/quantities/origin.hpp"
#include "fit/tables/table.hpp"

namespace mfss {

/// The rows that some points would give, with no values yet, and which of them are wanted.
struct Layout {
  fit::Table all;
  fit::Selection selection;
};

struct Quantity::Definition {
  std::string name;  ///< as in `--quantity`
  SampleKind kind = SampleKind::lattice;
  /// For points of its kind. Throws std::invalid_argument for an option that it does not take, or for a study that
  /// cannot give it.
  std::function<Layout(const Study&, const Counts&, const TableRequest&)> layout;
  std::function<OrRefusal<fit::Table>(const Store&, const TableRequest&)> table;
  /// What a run must measure for it, if a store does not keep that anyway.
  std::optional<Measurement> measurement = std::nullopt;
};

// The built-in ones.
Quantity::Definition box_moments();
Quantity::Definition lyapunov_exponents();
Quantity::Definition ratio_of_spacings();

/// Makes one more known, to campaigns and to `--quantity`. Call it before any other work.
Quantity add_quantity(Quantity::Definition definition);
/// By their places.
std::vector<std::string> quantity_names();

/// The mean over the lattices of a number that each gives when it has been solved.
Quantity::Definition mean_of_measured(const std::string& name,
                                      const std::function<double(const SolvedSample&)>& measure);

/// A number of each lattice, which is made from what the store keeps.
struct LatticeValues {
  /// Gives the control parameter and the number of each sample of a size that has one.
  std::function<void(const Store&, int size, const std::function<void(double control, double value)>& visit)> read;
  std::string needs = "with a value";  ///< what such a sample is, for the messages
};
/// For a quantity with one row a point.
Layout plain_layout(const std::string& name, const Counts& counts, const TableRequest& request);
/// Their means, with errors from the scatter between samples.
OrRefusal<fit::Table> table_of_means(const Store& store, const Layout& layout, const LatticeValues& values);

/// The one that is asked for; by default the moments, unless there are only bars.
Quantity quantity_of(const Study& study, const TableRequest& request);

/// The one that is asked for. By default it is 0, or where boxes can be empty the measured one nearest 1.
double q_of(const Study& study, const TableRequest& request);

/// The rows that the request takes from those points that are of its kind, with no values yet.
OrRefusal<fit::Table> layout(const Study& study, const Counts& counts, const TableRequest& request);
OrRefusal<fit::Table> table_from_store(const Store& store, const TableRequest& request);

inline Point point_of(const fit::Block& block, SampleKind kind = SampleKind::lattice) {
  return {static_cast<int>(block.size), block.disorder, kind};
}

/// Whether z₂ of the bars at these sizes says something that z₁ does not.
bool has_second_exponent(const Store& store, const std::vector<double>& sizes);

/// A ratio of two spacings takes so many levels that follow each other.
inline constexpr int kLevelsOfRatio = 3;

}  // namespace mfss
