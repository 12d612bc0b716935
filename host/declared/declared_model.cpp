#include "host/declared/declared_model.hpp"

#include <numeric>

#include "host/declared/block.hpp"
#include "host/text/words.hpp"

namespace mfss {
namespace {

/// From "/term/0/value" to "model.term.1.value".
std::string key_of(const std::string& path) {
  std::string key = "model";
  for (const std::string_view part : text::split(std::string_view(path).substr(1), '/')) {
    const bool is_place = !part.empty() && part.size() < 9 &&
                          part.find_first_not_of("0123456789") == std::string::npos && key != "model.sites";
    key += "." + (is_place ? std::to_string(std::stoi(std::string(part)) + 1) : std::string(part));
  }
  return key;
}

}  // namespace

struct DeclaredModel::Layout {
  Layout(const declared::Declaration& model, SampleSize size) : block(model, size) {
    if (block.is_bar) return;
    add_pattern();
    positions.dimension = model.dimension;
    for (const declared::CellOffset& cell : block.cells) {
      for (int row = 0; row < model.rows_in_cell(); ++row) {
        for (int axis = 0; axis < model.dimension; ++axis) {
          const double x = model.sites[row / model.orbitals].position[axis];
          positions.coordinates.push_back(cell[axis] + 0.99 * (x - std::floor(x)));  // safely within its cell
        }
      }
    }
  }

  void add_pattern() {
    const BarCell& upper = block.upper;
    const auto for_each_hop = [&](const auto& visit) {
      for (int row = 0; row < upper.rows(); ++row) {
        for (int entry = upper.starts[row] + 1; entry < upper.starts[row + 1]; ++entry)
          visit(row, upper.columns[entry], entry), visit(upper.columns[entry], row, -entry);
      }
    };
    auto made = std::make_shared<HoppingPattern>();
    made->starts.assign(upper.rows() + 1, 0);
    for_each_hop([&](int row, int /*column*/, int /*source*/) { ++made->starts[row + 1]; });
    std::partial_sum(made->starts.begin(), made->starts.end(), made->starts.begin());
    made->columns.resize(made->starts.back());
    sources.resize(made->columns.size());
    std::vector<int> next = made->starts;
    for_each_hop(
        [&](int row, int column, int source) { made->columns[next[row]] = column, sources[next[row]++] = source; });
    pattern = made;
  }

  declared::Block block;
  // Of a lattice.
  std::shared_ptr<const HoppingPattern> pattern;
  std::vector<int> sources;  ///< for each of its entries, that of the block; negative for the conjugate
  Positions positions;
};

DeclaredModel::DeclaredModel(declared::Declaration given)
    : Model(given.has_kramers_pairs ? Symmetry::symplectic
            : given.is_complex()    ? Symmetry::unitary
                                    : Symmetry::orthogonal,
            given.dimension),
      declaration(std::move(given)),
      text(stored_text(declaration)) {}

const DeclaredModel::Layout& DeclaredModel::layout_of(SampleSize size) const {
  const std::scoped_lock lock(mutex_);
  std::shared_ptr<const Layout>& known = layouts_[size];
  if (!known) known = std::make_shared<Layout>(declaration, size);
  return *known;
}

Sample DeclaredModel::draw(const SampleKey& key) const {
  const Layout& layout = layout_of({key.size});
  const BarCell& upper = layout.block.upper;
  const std::size_t parts = declaration.is_complex() ? 2 : 1;
  std::vector<double> values(upper.columns.size() * parts);
  declared::BlockValues drawn(declaration, layout.block, key, 0);
  drawn.draw(0, values.data());

  Sample sample{{.pattern = layout.pattern}, layout.positions};
  SparseHamiltonian& matrix = sample.hamiltonian;
  const std::vector<char> vacant = drawn.vacant_rows(0);
  for (int row = 0; row < upper.rows(); ++row) {
    matrix.diagonal.push_back(values[upper.starts[row] * parts]);
    if (vacant[row] != 0) sample.vacant_rows.push_back(row);
  }
  for (const int source : layout.sources) {
    const double* value = &values[std::abs(source) * parts];
    if (parts == 1) matrix.real_hops.push_back(*value);
    if (parts == 2) matrix.complex_hops.emplace_back(value[0], source < 0 ? -value[1] : value[1]);
  }
  return sample;
}

AnyBar DeclaredModel::draw_bar(const SampleKey& key, double energy) const {
  const declared::Block& block = layout_of({key.size, SampleKind::bar}).block;
  const auto drawn = std::make_shared<declared::BlockValues>(declaration, block, key, energy);
  SparseBar bar{.cell = block.upper,
                .parts = declaration.is_complex() ? 2 : 1,
                .has_vacancies = has_vacancies(),
                .draw = [drawn](std::int64_t cell, double* values) { drawn->draw(cell, values); }};
  bar.cell.is_used = drawn->used_entries();
  return bar;
}

std::string DeclaredModel::describe(SampleKind /*kind*/, std::optional<double> disorder) const {
  return fmt::format("declared{}{}, d = {}, {} row{} a cell{}",
                     declaration.lattice.empty() ? "" : ", " + declaration.lattice + " lattice",
                     declaration.has_kramers_pairs ? ", symplectic" : "", dimension, rows_in_cell(),
                     rows_in_cell() == 1 ? "" : "s",
                     disorder ? fmt::format(", {} = {}", declaration.control, *disorder) : "");
}

void DeclaredModel::compare(const Model& other, const std::string& /*control*/, FirstDifference& difference) const {
  const std::string& others = other.as<DeclaredModel>()->text;
  if (difference.found || others == text) return;
  const nlohmann::json first = nlohmann::json::parse(text).flatten();
  const nlohmann::json second = nlohmann::json::parse(others).flatten();
  nlohmann::json all = first;
  all.update(second);
  for (const auto& [path, value] : all.items()) {
    const auto shown = [&, &path = path](const nlohmann::json& keys) {
      return keys.contains(path) ? keys.at(path).dump() : "nothing";
    };
    // The hops of a lattice follow from the other keys, so they are named last.
    if (shown(first) == shown(second) ||
        (difference.found && (path.starts_with("/hops") || !difference.found->starts_with("model.hops"))))
      continue;
    difference.found = fmt::format("{0} = {1} and {0} = {2}", key_of(path), shown(first), shown(second));
  }
}

std::shared_ptr<const DeclaredModel> stored_declared_model(const std::string& text) {
  static std::mutex mutex;
  static std::shared_ptr<const DeclaredModel> last;
  const std::scoped_lock lock(mutex);
  if (!last || last->text != text) last = std::make_shared<DeclaredModel>(declared::declaration_in(text));
  return last;
}

}  // namespace mfss
