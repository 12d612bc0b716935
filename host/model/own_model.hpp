// A model whose samples a user's own functions draw.
#pragma once

#include <functional>
#include <set>

#include "host/model/own_sample.hpp"

namespace mfss {

class OwnModel final : public Model {
 public:
  struct Function {
    std::string name;
    std::function<Sample(const SampleKey&)> draw = {};  ///< a store does not keep it
  };

  /// What the first sample of a size has shown.
  struct Cost {
    double seconds = 0;  ///< roughly, on one core
    std::size_t bytes = 0;
  };

  using Model::Model;

  [[nodiscard]] Sample draw(const SampleKey& key) const override { return functions.at(SampleKind::lattice).draw(key); }
  [[nodiscard]] AnyBar draw_bar(const SampleKey& key, double /*energy*/) const override {
    return functions.at(SampleKind::bar).draw(key);
  }
  /// Without a function for that kind, it is the other one's.
  [[nodiscard]] std::string name(SampleKind kind) const override;
  [[nodiscard]] std::string describe(SampleKind kind, std::optional<double> disorder) const override;
  [[nodiscard]] bool is_graph() const override { return !has_positions; }
  void compare(const Model& other, const std::string& control, FirstDifference& difference) const override;
  [[nodiscard]] std::shared_ptr<const Model> completed_by(const Model& other) const override;

  std::map<SampleKind, Function> functions;  ///< for lattices, for bars, or one for each
  bool has_positions = true;
  /// That of sample 0 at a few points, so that stores with no sample in common can be compared.
  std::map<Point, double> signatures;

  // These are known during a run.
  std::map<SampleSize, Cost> costs;
  std::set<int> partly_filled;  ///< the sizes whose positions fill only a part of the lattice
};

}  // namespace mfss
