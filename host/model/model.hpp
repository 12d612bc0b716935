// A model draws a lattice or a bar from a key, and knows nothing of what is measured on it. Each kind of model is a
// class: the built-in ones in built_in.cpp, declared ones in host/declared, a user's functions in own_model.hpp, and
// imported states below.
#pragma once

#include <fmt/ranges.h>

#include <memory>
#include <string>
#include <variant>

#include "host/model/bar.hpp"
#include "host/model/lattice.hpp"
#include "host/model/sparse_bar.hpp"
#include "host/model/sparse_hamiltonian.hpp"

namespace mfss {

// The names of the kinds in a store's files. That of an own model goes on with the name of its function.
inline constexpr std::string_view kBuiltInName = "anderson", kOwnName = "user: ", kImportedName = "imported",
                                  kDeclaredName = "declared";

struct Sample {
  SparseHamiltonian hamiltonian;
  /// One for each row, within [0, L) along each of one to four axes. A graph has none, and a built-in model needs none.
  Positions positions;
  std::vector<int> vacant_rows = {};  ///< they are empty, and hold no state
};

/// Drawn slice by slice while it is read, or all at once.
using AnyBar = std::variant<Bar, SparseBar, Sample>;

/// Of several comparisons, keeps the first that fails, as "seed = 1 and seed = 2".
struct FirstDifference {
  template <typename T>
  void operator()(const char* key, const T& a, const T& b) {
    if (found || a == b) return;
    found = fmt::format(fmt::runtime(std::is_convertible_v<T, std::string_view> ? R"({0} = "{1}" and {0} = "{2}")"
                                                                                : "{0} = {1} and {0} = {2}"),
                        key, a, b);
  }

  std::optional<std::string> found;
};

class Model {
 public:
  Model(Symmetry of_hops, int axes) : symmetry(of_hops), dimension(axes) {}
  virtual ~Model() = default;

  // Any thread may call these, and the same key gives the same sample.
  [[nodiscard]] virtual Sample draw(const SampleKey& key) const = 0;
  [[nodiscard]] virtual AnyBar draw_bar(const SampleKey& key, double energy) const = 0;

  /// As the files of that kind have it.
  [[nodiscard]] virtual std::string name(SampleKind kind) const = 0;
  /// For people. `disorder` is that of a scan in energy.
  [[nodiscard]] virtual std::string describe(SampleKind kind, std::optional<double> disorder) const = 0;
  /// Of the site energies, if mfss draws them.
  [[nodiscard]] virtual std::optional<Distribution> distribution() const { return std::nullopt; }
  /// Whether its hops, its lattice and its multiplets are known beforehand.
  [[nodiscard]] virtual bool is_built_in() const { return false; }
  /// Whether it has no positions. Its exponents then take single rows as boxes, with λ = 1/L and d = 1.
  [[nodiscard]] virtual bool is_graph() const { return false; }
  /// Whether whole boxes can be empty, which leaves the moments with q ≤ 0 undefined.
  [[nodiscard]] virtual bool has_vacancies() const { return false; }
  // As far as these are known beforehand.
  [[nodiscard]] virtual bool is_complex() const { return symmetry != Symmetry::orthogonal; }
  [[nodiscard]] virtual int rows_in_cell() const { return 1; }
  /// Only this model has the stencil kernels, and with them the filter.
  [[nodiscard]] bool is_papers() const { return is_built_in() && symmetry == Symmetry::orthogonal && dimension == 3; }

  /// Looks for what forbids mixing its samples with those of another model of its own kind.
  virtual void compare(const Model& other, const std::string& control, FirstDifference& difference) const;
  /// With what another file of the same store says of it; nothing if every file says all.
  [[nodiscard]] virtual std::shared_ptr<const Model> completed_by(const Model& /*other*/) const { return nullptr; }

  /// Nothing if it is of another kind.
  template <typename Kind>
  [[nodiscard]] const Kind* as() const {
    return dynamic_cast<const Kind*>(this);
  }

  Symmetry symmetry;
  int dimension;
};

/// What is known of wavefunctions from other codes. They cannot be drawn again, and have no energies.
class ImportedModel final : public Model {
 public:
  explicit ImportedModel(int axes) : Model(Symmetry::orthogonal, axes) {}

  [[nodiscard]] Sample draw(const SampleKey& key) const override;
  [[nodiscard]] AnyBar draw_bar(const SampleKey& key, double /*energy*/) const override { return draw(key); }
  [[nodiscard]] std::string name(SampleKind /*kind*/) const override { return std::string(kImportedName); }
  [[nodiscard]] std::string describe(SampleKind kind, std::optional<double> disorder) const override;
};

}  // namespace mfss
