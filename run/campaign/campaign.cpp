#include "run/campaign/campaign.hpp"

#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <sstream>
#include <stdexcept>
#include <utility>

#include "fit/analysis/grid_fit.hpp"
#include "host/base/errors.hpp"
#include "host/model/bar.hpp"
#include "host/model/lattice.hpp"
#include "host/model/sample.hpp"
#include "host/text/files.hpp"
#include "host/text/words.hpp"
#include "mfss/store.hpp"
#include "run/campaign/declared_checks.hpp"

namespace mfss {
namespace {

constexpr std::size_t kLongestFile = std::size_t{1} << 20U;
constexpr std::int64_t kMostSamples = 1'000'000'000;
constexpr std::size_t kMostPoints = 10'000;

/// A value of the file, with the key that messages call it by.
class Entry {
 public:
  Entry(const toml::node& node, std::string key) : node_(&node), key_(std::move(key)) {}

  [[nodiscard]] const std::string& key() const { return key_; }
  [[nodiscard]] bool is_table() const { return node_->is_table(); }
  [[nodiscard]] bool is_empty_list() const { return node_->is_array() && node_->as_array()->empty(); }

  [[noreturn]] void refuse(const std::string& rule) const {
    throw bad_input("{}: {} {}", labelled(key_), shown(), rule);
  }

  [[nodiscard]] double number() const {
    if (!node_->is_number()) refuse("is not a number");
    return node_->is_integer() ? static_cast<double>(node_->as_integer()->get()) : node_->as_floating_point()->get();
  }

  [[nodiscard]] std::int64_t integer(std::int64_t least = INT64_MIN, std::int64_t most = INT64_MAX) const {
    const std::optional<std::int64_t> value = node_->is_number() ? node_->value<std::int64_t>() : std::nullopt;
    if (!value) refuse("is not a whole number");
    if (*value < least || *value > most) refuse(fmt::format("is out of range; it must be from {} to {}", least, most));
    return *value;
  }

  [[nodiscard]] std::string string() const {
    if (!node_->is_string()) refuse("is not text in quotes");
    return node_->as_string()->get();
  }

  /// The items of a list; a single value counts as a list of one.
  [[nodiscard]] std::vector<Entry> items() const {
    if (!node_->is_array()) return {*this};
    std::vector<Entry> items;
    for (const toml::node& item : *node_->as_array()) items.emplace_back(item, key_);
    if (items.empty()) refuse("is empty; it needs at least one value");
    return items;
  }

  /// As the value of an option.
  [[nodiscard]] Json as_option() const {
    Json value;
    if (is_table()) {
      value = Json::object();
      for (const auto& [name, inner] : *node_->as_table())
        value[std::string(name.str())] = Entry(inner, key_).as_option();
    } else if (node_->is_array()) {
      for (const Entry& item : items()) value.push_back(item.as_option());
    } else if (node_->is_boolean()) {
      value = node_->as_boolean()->get();
    } else if (node_->is_number()) {
      value = node_->is_integer() ? Json(integer()) : Json(number());
    } else {
      value = node_->is_string() ? string() : shown();
    }
    return value;
  }

  void allow_keys(const std::vector<std::string>& known) const {
    if (!is_table()) refuse("is not a table with the keys " + text::join(known, ", "));
    for (const auto& [name, value] : *node_->as_table()) {
      if (std::ranges::count(known, name.str()) > 0) continue;
      throw std::invalid_argument(fmt::format("line {}: {} is not a known key; did you mean {}? (Known here: {})",
                                              value.source().begin.line, text::quote(child_key(name.str())),
                                              text::nearest(name.str(), known), text::join(known, ", ")));
    }
  }

  [[nodiscard]] std::optional<Entry> find(const std::string& name) const {
    const toml::node* child = node_->as_table()->get(name);
    return child == nullptr ? std::nullopt : std::optional(Entry(*child, child_key(name)));
  }

  [[nodiscard]] Entry at(const std::string& name) const {
    const std::optional<Entry> child = find(name);
    if (!child) throw bad_input("{} is missing; it is required", labelled(child_key(name)));
    return *child;
  }

 private:
  [[nodiscard]] std::string child_key(std::string_view name) const {
    return fmt::format("{}{}{}", key_, key_.empty() ? "" : ".", name);
  }

  [[nodiscard]] std::string shown() const {
    if (node_->is_floating_point()) return fmt::format("{}", node_->as_floating_point()->get());
    if (node_->is_string()) return text::quote(node_->as_string()->get());
    if (node_->is_table()) return "a table";
    std::ostringstream stream;
    stream << toml::node_view<const toml::node>(node_);
    return stream.str().substr(0, 70);
  }

  const toml::node* node_;
  std::string key_;
};

/// A list, or `{ from, to, count }`.
std::vector<double> read_numbers(const Entry& entry) {
  std::vector<double> values;
  if (!entry.is_table()) {
    for (const Entry& item : entry.items()) values.push_back(item.number());
    return values;
  }
  entry.allow_keys({"from", "to", "count"});
  const double from = entry.at("from").number();
  const double to = entry.at("to").number();
  if (!std::isfinite(from) || !std::isfinite(to))
    entry.at(std::isfinite(from) ? "to" : "from").refuse("is not a finite number");
  const std::int64_t count = entry.at("count").integer(1, kMostPoints);
  if ((count == 1) != (from == to))
    entry.at("count").refuse("does not suit the range; it must be 1 if, and only if, from equals to");
  if (count == 1) return {from};
  for (std::int64_t i = 0; i < count; ++i) {
    values.push_back((from * static_cast<double>(count - 1 - i) + to * static_cast<double>(i)) /
                     static_cast<double>(count - 1));
  }
  return values;
}

/// Decimals, or fractions in quotes.
std::vector<double> read_ratios(const Entry& entry) {
  if (entry.is_empty_list()) return {};
  text::Settings settings("measure.");
  settings.set("histogram-lambdas", entry.as_option());
  return checked_lambdas(entry.key(), settings.numbers("histogram-lambdas").value_or(std::vector<double>()));
}

/// The grid's values of the control parameter.
std::vector<double> read_controls(const Entry& grid, const Study& study, const CampaignKind& kind) {
  const std::optional<Entry> energies = grid.find("energies");
  if (energies && !study.fixed_disorder)
    throw bad_input("{} scans the energy at one disorder, so give that as disorder under [model]",
                    labelled(energies->key()));
  if (study.fixed_disorder && grid.find("disorders"))
    throw bad_input("{} fixes the disorder, for a scan in energy; a grid then has energies, and no disorders",
                    labelled("model.disorder"));
  const Entry entry = grid.at(study.fixed_disorder ? "energies" : "disorders");
  std::vector<double> values = read_numbers(entry);
  for (double& value : values) {
    // A range through zero may miss it by a rounding error, which twelve significant digits would keep.
    const bool may_have_any_sign = energies || (kind.users && value < kMinDisorder);
    value = may_have_any_sign ? canonical_disorder(checked_energy(entry.key(), std::abs(value) < 1e-14 ? 0 : value))
                              : checked_disorder(entry.key(), value);
  }
  return values;
}

void read_grid(const Entry& grid, const CampaignKind& kind, Campaign& campaign) {
  const Study& study = campaign.study;
  const Counts bars = of_kind(campaign.samples, SampleKind::bar);
  grid.allow_keys({"sizes", "disorders", "energies", "samples"});
  const auto count =
      static_cast<std::uint64_t>(kind.budgeted ? kMostSamples : grid.at("samples").integer(1, kMostSamples));
  // With a budget the bars decide where the states go, and their own values are the fallback.
  const bool follows_bars = kind.budgeted && !bars.empty() && !grid.find("disorders") && !grid.find("energies");
  std::set<double> controls;
  for (const auto& [point, wanted] : bars) {
    if (follows_bars) controls.insert(point.control);
  }
  for (const double value : follows_bars ? std::vector<double>() : read_controls(grid, study, kind))
    controls.insert(value);
  for (const Entry& size : grid.at("sizes").items()) {
    for (const double control : controls) {
      const bool is_long = kind.users && size.integer() > kMaxSize;
      const int side = is_long ? static_cast<int>(size.integer(1, 1 << 30)) : checked_size(size.key(), size.integer());
      std::uint64_t& wanted = campaign.samples[{side, control}];
      wanted = std::max(wanted, count);  // grids may overlap
    }
    if (campaign.samples.size() - bars.size() > kMostPoints)
      throw std::invalid_argument(fmt::format("grid: the limit is {} pairs of L and {}", kMostPoints, study.control()));
  }
}

void read_bars(const Entry& section, const Study& study, const CampaignKind& kind, Counts& bars) {
  constexpr std::int64_t kFewestBars = 2;  // that give an error bar
  section.allow_keys({"sizes", "disorders", "energies", "slices"});
  const std::vector<double> controls = read_controls(section, study, kind);
  for (const double energy : study.fixed_disorder ? controls : std::vector{study.energy}) {
    if (!kind.users && std::abs(energy) > kLargestBarEnergy)
      throw bad_input("{}: the energy {} is out of range; the limit for bars is {:g}", labelled("bars"), energy,
                      kLargestBarEnergy);
  }
  for (const Entry& size : section.at("sizes").items()) {
    const auto width = static_cast<int>(size.integer(kind.users ? 1 : kMinSize, kMaxSize));
    const std::int64_t length = std::int64_t{*study.bar_length} * width;
    const std::int64_t count =
        kind.budgeted
            ? kMostSamples
            : std::max(kFewestBars, (section.at("slices").integer(1, kMostSamples * length) - 1) / length + 1);
    for (const double control : controls) {
      std::uint64_t& wanted = bars[{width, control, SampleKind::bar}];
      wanted = std::max<std::uint64_t>(wanted, count);
    }
    if (bars.size() > kMostPoints)
      throw std::invalid_argument(fmt::format("bars: the limit is {} pairs of L and {}", kMostPoints, study.control()));
  }
}

std::shared_ptr<const Model> read_built_in(const Entry& section, const CampaignKind& kind) {
  SampleKey key;
  if (const auto name = section.find("distribution"))
    key.distribution = parse_distribution(name->key(), text::lower(name->string()));
  if (const auto name = section.find("symmetry"))
    key.symmetry = parse_symmetry(name->key(), text::lower(name->string()));
  if (const auto number = section.find("dimension"))
    key.dimension = kind.users && number->integer() == 1 ? 1 : checked_dimension(number->key(), number->integer());
  return built_in_model(key.symmetry, key.dimension, key.distribution);
}

std::shared_ptr<const Model> read_declared(const Entry& section, const CampaignKind& kind) {
  const std::optional<Entry> hr = section.find("hr");
  if (hr && kind.stored && kind.stored->as<DeclaredModel>() != nullptr) return kind.stored;
  return std::make_shared<DeclaredModel>(
      declared::declaration_from(section.as_option(), hr ? kind.folder / hr->string() : ""));
}

void read_model(const Entry& section, const CampaignKind& kind, Study& study) {
  std::vector<std::string> keys{"distribution", "energy", "symmetry", "dimension", "disorder", "control"};
  std::ranges::copy(declared::declaring_keys(), std::back_inserter(keys));
  section.allow_keys(keys);
  const bool is_declared = std::ranges::any_of(declared::declaring_keys(),
                                               [&](const std::string& key) { return section.find(key).has_value(); });
  if (const auto value = section.find("disorder"))
    study.fixed_disorder = is_declared ? canonical_disorder(checked_energy(value->key(), value->number()))
                                       : checked_disorder(value->key(), value->number());
  if (const auto name = section.find("control")) {
    if (!text::can_name_control(name->string()) || (name->string() == "E" && !study.fixed_disorder))
      name->refuse(
          "must be a short name of letters, digits and _, and not L, value or error; E is for a scan in energy");
    // A declared model's control is a parameter of its terms, also when it is the energy that is scanned.
    if (name->string() != study.control() && !(is_declared && study.fixed_disorder))
      study.control_name = name->string();
  }
  study.model = is_declared ? read_declared(section, kind) : read_built_in(section, kind);
  if (const auto energy = section.find("energy")) {
    if (study.fixed_disorder)
      energy->refuse("cannot stand beside model.disorder, with which the grid gives the energies");
    study.energy = checked_energy(energy->key(), energy->number());
  }
}

/// Also has the campaign measure what the fit needs.
CampaignFit checked_fit(const text::Settings& settings, Campaign& campaign) {
  const FitRequest request = parse_fit_request(settings);
  check_fit(campaign.study, campaign.samples, request);
  if (const auto& measurement = quantity_of(campaign.study, request.table)->measurement) {
    std::vector<Measurement>& all = campaign.study.states->measurements;
    if (std::ranges::count(all, measurement->name, &Measurement::name) == 0) all.push_back(*measurement);
  }
  return {request, settings};
}

CampaignFit read_fit(const Entry& entry, Campaign& campaign) {
  std::vector<std::string> keys{"prefactor", "each"};
  for (const auto& options : {exponent_options(), selection_options(), model_options()}) {
    for (const text::Option& option : options) keys.push_back(text::Settings("").label(option.name));
  }
  entry.allow_keys(keys);
  text::Settings settings("fit.");
  for (std::string key : keys) {
    const std::optional<Entry> value = entry.find(key);
    std::ranges::replace(key, '_', '-');
    if (value) settings.set(key, value->as_option());
  }
  return checked_fit(settings, campaign);
}

Campaign read_root(const Entry& root, CampaignKind kind) {
  root.allow_keys({"seed", "model", "grid", "bars", "measure", "fit"});
  Campaign campaign;
  Study& study = campaign.study;
  StateMeasures& measures = study.states.emplace(StateMeasures{.histogram_lambdas = {kDefaultLambda}});
  if (const auto seed = root.find("seed")) study.seed = seed->integer(0);
  if (const auto section = root.find("model")) read_model(*section, kind, study);
  const bool is_declared = study.model->as<DeclaredModel>() != nullptr;
  const bool is_function = std::exchange(kind.users, kind.users || is_declared) && !is_declared;
  if (study.model->has_vacancies()) std::erase_if(measures.q, [](double q) { return q <= 0; });
  const std::optional<Entry> grids = root.find("grid");
  const std::optional<Entry> bars = root.find("bars");
  if (!grids && !bars) throw bad_input("{} is missing; it is required, unless there are [[bars]]", labelled("grid"));
  int bar_length = kUsualBarLength;
  if (const auto section = root.find("measure")) {
    section->allow_keys({"q", "states", "histogram_lambdas", "bar_length"});
    // A shorter bar would spend more time on its start than on itself.
    if (const auto length = section->find("bar_length")) bar_length = static_cast<int>(length->integer(20, 1'000'000));
    if (const auto states = section->find("states")) measures.count = static_cast<int>(states->integer(1, kMostStates));
    if (const auto q = section->find("q")) measures.q = checked_q(q->key(), read_numbers(*q));
    if (const auto ratios = section->find("histogram_lambdas")) measures.histogram_lambdas = read_ratios(*ratios);
  }
  if (bars) study.bar_length = bar_length;
  if (!grids) study.states.reset();
  for (const Entry& each : bars ? bars->items() : std::vector<Entry>()) read_bars(each, study, kind, campaign.samples);
  for (const Entry& grid : grids ? grids->items() : std::vector<Entry>()) read_grid(grid, kind, campaign);
  if (grids && !is_function)
    require_room_for_states("measure.states", study.states->count, campaign.samples.begin()->first.size, *study.model);
  check_declared(study, campaign.samples);
  const std::optional<Entry> fits = root.find("fit");
  for (const Entry& entry : fits ? fits->items() : std::vector<Entry>()) {
    campaign.fits.push_back(
        naming(fmt::format("[[fit]] number {}", campaign.fits.size() + 1), [&] { return read_fit(entry, campaign); }));
  }
  return campaign;
}

/// Names `origin` in any refusal.
auto with_toml(const std::string& text, const std::string& origin, const auto& read) {
  try {
    toml::table root = toml::parse(text);
    return naming(origin, [&] { return read(root); });
  } catch (const toml::parse_error& error) {
    const std::vector<std::string_view> lines = text::split(text, '\n');
    const std::size_t line = std::clamp<std::size_t>(error.source().begin.line, 1, lines.size());
    throw std::invalid_argument(fmt::format("{}, line {}: {} is not valid TOML: {}", origin, line,
                                            text::quote(lines[line - 1]), error.description()));
  }
}

}  // namespace

Campaign parse_campaign(const std::string& text, const std::string& origin, const CampaignKind& kind) {
  return with_toml(text, origin, [&](toml::table& root) {
    Campaign campaign = read_root(Entry(root, ""), kind);
    campaign.text = text;
    if (toml::value<std::string>* hr = root["model"]["hr"].as_string()) {  // copies of the text lie in other folders
      *hr = std::filesystem::absolute(kind.folder / hr->get()).string();
      campaign.text = (std::ostringstream() << root << "\n").str();
    }
    return campaign;
  });
}

Campaign read_campaign(const std::filesystem::path& path, CampaignKind kind) {
  kind.folder = path.parent_path();
  return parse_campaign(text::read_file(path, kLongestFile), path.string(), kind);
}

Study read_study(const Json& given) {
  const std::filesystem::path path = given.is_object() ? "" : text::as_typed(given);
  if (std::filesystem::is_directory(path)) return Store(path).intact_study();
  const std::string text = given.is_object() ? campaign_text(given.contains("model") ? given : Json{{"model", given}})
                                             : text::read_file(path, kLongestFile);
  return with_toml(text, given.is_object() ? "the model" : path.string(), [&](const toml::table& table) {
    const Entry root(table, "");
    Study study;
    if (const auto seed = root.find("seed")) study.seed = seed->integer(0);
    read_model(root.at("model"), {.folder = path.parent_path()}, study);
    return study;
  });
}

void set_in_fits(Campaign& campaign, const std::string& name, const Json& value) {
  if (campaign.fits.empty()) campaign.fits.emplace_back();
  for (CampaignFit& fit : campaign.fits) {
    fit.settings.set(name, value);
    fit = checked_fit(fit.settings, campaign);
  }
}

}  // namespace mfss
