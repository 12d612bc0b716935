// What the samples of a store have in common, and what each of them holds.
#pragma once

#include <functional>

#include "host/measure/moments.hpp"
#include "host/model/built_in.hpp"

namespace mfss {

/// The name of the copy of its campaign file that a run keeps in its folder.
inline constexpr const char* kCampaignCopy = "last-campaign.toml";

struct SolvedSample {
  SampleKey key;
  std::vector<double> energies;  ///< nearest first
  /// ψ of one of those states, as StateHolder gives it. From a GPU that is a copy of the whole state.
  std::function<std::vector<double>(int state)> amplitudes;
};

/// Something to measure on every lattice, beside its moments. The store, `merge` and Python carry its column by name.
struct Measurement {
  std::string name;
  /// Of one sample's values at this L; the last index runs fastest.
  std::function<std::vector<std::size_t>(int size)> shape;
  /// Any thread may call it.
  std::function<std::vector<double>(const SolvedSample&)> measure;
};

/// What is measured on a lattice.
struct StateMeasures {
  int count = 1;  ///< of its states; imported samples may have fewer
  std::vector<double> q = default_q();
  // These are for new samples. Stored ones may have others, so they are no part of `difference`.
  std::vector<double> histogram_lambdas = {};
  std::vector<Measurement> measurements = {};
};

/// A model, which of its samples are drawn, and what is measured on them.
struct Study {
  [[nodiscard]] bool has(SampleKind kind) const {
    return kind == SampleKind::bar ? bar_length.has_value() : states.has_value();
  }
  /// The kind that a table or a fit takes if nothing else is said.
  [[nodiscard]] SampleKind main_kind() const { return states ? SampleKind::lattice : SampleKind::bar; }
  /// The name of the control parameter, by default "W" or "E".
  [[nodiscard]] std::string control() const { return control_name.value_or(fixed_disorder ? "E" : "W"); }
  /// The energy at this value of the control parameter.
  [[nodiscard]] double target_at(double control) const { return fixed_disorder ? control : energy; }
  [[nodiscard]] SampleKey key_at(Point point, std::uint64_t index) const;

  std::shared_ptr<const Model> model = built_in_model();
  std::uint64_t seed = 1;
  double energy = 0;                                       ///< the target, unless the energy is scanned
  std::optional<double> fixed_disorder = std::nullopt;     ///< W, in a scan in energy
  std::optional<std::string> control_name = std::nullopt;  ///< if the user has given one
  std::optional<StateMeasures> states = StateMeasures();   ///< nothing if there are only bars
  std::optional<int> bar_length = std::nullopt;            ///< in units of a bar's width; nothing if there are no bars
};

/// That which a single sample belongs to, when so many states near `target` are wanted.
Study study_of(const SampleKey& key, double target, int states = 1);

/// The first difference, as "seed = 1 and seed = 2"; nothing if samples of the two may be mixed.
std::optional<std::string> difference(const Study& a, const Study& b);

/// Adds what another file of the same store says: one of bars knows nothing of the states, and the other way round.
void complete(Study& study, const Study& other);

/// One line that names it, apart from q.
std::string describe(const Study& study);

/// As a store's files and its status have it, whose own models say "box" and whose imported states say nothing.
std::string_view distribution_name(const Model& model);

/// What is measured on a state of this size.
MomentPlan moment_plan(const Study& study, int size);

/// What one measurement gave for one sample.
struct Column {
  std::vector<std::size_t> shape;
  std::vector<double> values;
};

/// What is kept of one sample. A bar has no states.
struct SampleRecord {
  double control = 0;  ///< as in Point
  std::uint64_t index = 0;
  std::vector<double> energies, residuals;  ///< one for each state
  std::vector<Moments> moments;             ///< one for each state
  std::vector<std::uint64_t>
      fingerprints;  ///< one for each state, if they are imported; or the bits of a user's sample's signature
  // Of a user's model: what makes the sample's moments doubtful.
  bool degenerate = false;                     ///< a level has other states, with other intensities
  bool partly_filled = false;                  ///< the positions fill only a part of the lattice
  std::map<std::string, Column> columns = {};  ///< by name
};

/// About the memory that it takes.
inline std::size_t bytes_of(const SampleRecord& record) {
  std::size_t bytes = 0;
  for (const Moments& state : record.moments) {
    bytes += 2 * sizeof(double) * state.r.size();
    for (const Histogram& histogram : state.histograms) bytes += sizeof(std::uint32_t) * histogram.counts.size();
  }
  for (const auto& [name, column] : record.columns) bytes += sizeof(double) * column.values.size();
  return bytes;
}

}  // namespace mfss
