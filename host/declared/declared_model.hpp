// A model that the campaign file declares.
#pragma once

#include <mutex>

#include "host/declared/declaration.hpp"
#include "host/model/model.hpp"

namespace mfss {

class DeclaredModel final : public Model {
 public:
  explicit DeclaredModel(declared::Declaration given);

  /// All lattices of one size share their pattern, so a vacant row stays, with zeros.
  [[nodiscard]] Sample draw(const SampleKey& key) const override;
  /// The model must outlive the bar.
  [[nodiscard]] AnyBar draw_bar(const SampleKey& key, double energy) const override;
  [[nodiscard]] std::string name(SampleKind /*kind*/) const override { return std::string(kDeclaredName); }
  [[nodiscard]] std::string describe(SampleKind kind, std::optional<double> disorder) const override;
  [[nodiscard]] bool has_vacancies() const override { return !declaration.vacancies.empty(); }
  [[nodiscard]] bool is_complex() const override { return declaration.is_complex(); }
  [[nodiscard]] int rows_in_cell() const override { return declaration.rows_in_cell(); }
  void compare(const Model& other, const std::string& control, FirstDifference& difference) const override;

  declared::Declaration declaration;
  std::string text;  ///< as a store keeps it
  /// A point of its campaign, at which the cost of any size can be judged.
  double typical_control = 1, typical_energy = 0;

 private:
  struct Layout;
  const Layout& layout_of(SampleSize size) const;

  mutable std::mutex mutex_;
  mutable std::map<SampleSize, std::shared_ptr<const Layout>> layouts_;
};

/// The many files of a store share one.
std::shared_ptr<const DeclaredModel> stored_declared_model(const std::string& text);

}  // namespace mfss
