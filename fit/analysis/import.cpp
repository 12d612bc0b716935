#include "fit/analysis/import.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <nlohmann/json.hpp>
#include <set>
#include <tuple>
#include <utility>

#include "host/base/errors.hpp"
#include "host/base/parallel.hpp"
#include "host/cpu/moments_kernel.hpp"
#include "host/store/atomic_file.hpp"
#include "host/store/sample_writer.hpp"
#include "host/store/study.hpp"
#include "host/text/words.hpp"
#include "mfss/store.hpp"

namespace mfss {
namespace {

/// The files of one sample: those with the same W and label, or one without a label.
using Group = std::vector<const ImportEntry*>;

struct Reduced {
  const ImportEntry* entry = nullptr;
  std::string error;  ///< if it is not empty, there is nothing else
  int dimension = 0, size = 0;
  std::uint64_t fingerprint = 0;
  Moments moments;
  std::vector<std::string> notes;
};

/// Stores hold it, so it never changes. The mixing is that of SplitMix64.
std::uint64_t fingerprint_of(const std::vector<double>& intensities) {
  std::uint64_t hash = intensities.size();
  for (const double value : intensities) {
    hash = (hash ^ std::bit_cast<std::uint64_t>(value)) + 0x9e3779b97f4a7c15;
    hash = (hash ^ hash >> 30U) * 0xbf58476d1ce4e5b9;
    hash = (hash ^ hash >> 27U) * 0x94d049bb133111eb;
    hash ^= hash >> 31U;
  }
  return hash;
}

std::vector<Group> groups_of(const std::vector<ImportEntry>& entries) {
  std::vector<Group> groups;
  std::map<std::pair<double, std::string>, std::size_t> labelled;
  for (const ImportEntry& entry : entries) {
    const std::size_t place = entry.sample.empty()
                                  ? groups.size()
                                  : labelled.try_emplace({entry.disorder, entry.sample}, groups.size()).first->second;
    groups.resize(std::max(groups.size(), place + 1));
    groups[place].push_back(&entry);
  }
  return groups;
}

/// Finds a stored state by its moments. Another build of mfss, or another program that saved the same state, may have
/// rounded its last bits differently, and so given it another fingerprint.
class StoredMoments {
 public:
  void add(int size, double disorder, const Moments& moments) {
    if (const Signature own = signature_of(moments); own[0] != 0) known_.insert({size, disorder, own});
  }

  [[nodiscard]] bool holds(int size, double disorder, const Moments& moments) const {
    // Rounding moves these sums by 10⁻¹⁵, and those of two states differ by about 10⁻².
    constexpr double kSame = 1e-11;
    const Signature own = signature_of(moments);
    const auto is_near = [](double a, double b) { return std::abs(a - b) <= kSame * std::abs(a); };
    const auto end = known_.upper_bound({size, disorder, {own[0] * (1 + kSame), INFINITY}});
    return std::any_of(known_.lower_bound({size, disorder, {own[0] * (1 - kSame), 0}}), end,
                       [&](const auto& other) { return std::ranges::equal(own, std::get<2>(other), is_near); });
  }

 private:
  using Signature = std::array<double, 2>;

  /// Two sums over all finite S/R, which are of one magnitude and depend on every box.
  static Signature signature_of(const Moments& moments) {
    Signature sums{};
    for (std::size_t i = 0; i < moments.r.size(); ++i) {
      const double mean_log = std::abs(moments.s[i] / moments.r[i]);
      if (std::isfinite(mean_log)) sums = {sums[0] + mean_log, sums[1] + mean_log * static_cast<double>(i + 1)};
    }
    return sums;
  }

  std::set<std::tuple<int, double, Signature>> known_;
};

class Importer {
 public:
  explicit Importer(const ImportOptions& options) : options_(options) {
    const Store store(options.out, true);
    const Study* held = store.study();
    if (held != nullptr) dimension_ = held->model->dimension;
    measures_ = {.q = options.q.value_or(held != nullptr && held->states ? held->states->q : default_q()),
                 .histogram_lambdas = options.histogram_lambdas};
    if (const auto differs = held == nullptr ? std::nullopt : difference(*held, study_in(*dimension_))) {
      throw std::invalid_argument(
          fmt::format("{} holds other samples than these: {}; choose another folder", options.out.string(), *differs));
    }
    prepare_folder(options.out);
    for (const std::string& message : store.set_aside_damaged()) add_warning(summary_, "damaged_file", message);
    for (const int size : store.sizes()) {
      store.read_records({size}, [&](const SampleRecord& record) {
        for (const std::uint64_t fingerprint : record.fingerprints) known_.insert({fingerprint, record.control});
        for (const Moments& moments : record.moments) stored_.add(size, record.control, moments);
      });
    }
  }

  /// Reads the files of whole samples side by side, and then saves them.
  void take(std::span<const Group> groups) {
    std::vector<Reduced> states;
    for (const Group& group : groups) {
      for (const ImportEntry* entry : group) states.push_back({entry});
    }
    parallel_for(states.size(), options_.work, [&](std::size_t i) { reduce(states[i]); });
    if (!dimension_) settle_dimension(states);

    std::map<int, std::vector<SampleRecord>> records;
    auto next = states.begin();
    for (const Group& group : groups) {
      std::map<int, std::vector<Reduced*>> by_size;
      for (Reduced& state : std::span(std::exchange(next, next + std::ssize(group)), group.size())) {
        if (is_usable(state)) by_size[state.size].push_back(&state);
      }
      for (const auto& [size, members] : by_size) {
        if (std::optional<SampleRecord> record = record_of(members)) records[size].push_back(std::move(*record));
      }
    }
    for (auto& [size, own] : records) write_samples(options_.out, study_in(*dimension_), {size}, std::move(own));
  }

  ImportSummary finish(bool stopped) {
    for (const auto& [note, files] : notes_) {
      add_warning(summary_, "assumed",
                  fmt::format("{}{}: {}", files.first,
                              files.second > 1 ? fmt::format(" and {} more", files.second - 1) : "", note));
    }
    summary_.stopped = stopped;
    return std::move(summary_);
  }

 private:
  [[nodiscard]] Study study_in(int dimension) const {
    return {.model = std::make_shared<ImportedModel>(dimension), .seed = 0, .states = measures_};
  }

  void reduce(Reduced& state) const {
    try {
      formats::Wavefunction read = formats::read_wavefunction(state.entry->file, options_.reading);
      for (const Warning& warning : read.warnings) read.notes.push_back(warning.text);
      state = {state.entry,
               "",
               read.dimension,
               read.size,
               fingerprint_of(read.intensities),
               cpu::box_moments(read.intensities, moment_plan(study_in(read.dimension), read.size), Values::intensity),
               std::move(read.notes)};
      if (!std::ranges::all_of(state.moments.s, [](double s) { return std::isfinite(s); }))
        state.notes.emplace_back(
            "a box is empty or its power overflows, so some q ≤ 0 are undefined at the smallest l");
    } catch (const std::invalid_argument& refusal) {
      state.error = refusal.what();
    }
  }

  /// That of most files, and the higher of equals, since a cube that is cut short reads as a chain.
  void settle_dimension(const std::vector<Reduced>& states) {
    dimension_ =
        std::ranges::max({4, 3, 2, 1}, {}, [&](int d) { return std::ranges::count(states, d, &Reduced::dimension); });
    if (std::ranges::count(states, dimension_, &Reduced::dimension) == 0) dimension_.reset();  // none could be read
  }

  bool is_usable(Reduced& state) {
    if (state.error.empty() && state.dimension != dimension_) {
      state.error =
          fmt::format("{}: it has {} dimension(s), and the other files have {}{}{}", state.entry->file.string(),
                      state.dimension, *dimension_, state.notes.empty() ? "" : "; ", text::join(state.notes, "; "));
    }
    if (!state.error.empty()) summary_.refused.push_back(state.error);
    return state.error.empty();
  }

  std::optional<SampleRecord> record_of(std::vector<Reduced*> members) {
    const double disorder = members.front()->entry->disorder;
    const auto is_known = [&](const Reduced* state) {
      return known_.contains({state->fingerprint, disorder}) || stored_.holds(state->size, disorder, state->moments);
    };
    const auto known = std::ranges::find_if(members, is_known);
    if (known != members.end()) {  // its other states would count as a second, independent sample
      for (const Reduced* state : members) {
        if (is_known(state)) {
          ++summary_.duplicates;
          continue;
        }
        summary_.refused.push_back(fmt::format(
            "{}: its sample {} is stored already, with {}, and cannot grow; import all its states into a new folder",
            state->entry->file.string(), text::quote(state->entry->sample), (*known)->entry->file.string()));
      }
      return std::nullopt;
    }
    std::ranges::stable_sort(members, {}, &Reduced::fingerprint);
    SampleRecord record{.control = disorder, .index = members.front()->fingerprint};
    for (Reduced* state : members) {
      if (is_known(state)) {
        ++summary_.duplicates;
        continue;
      }
      const auto elsewhere = known_.lower_bound({state->fingerprint, -INFINITY});
      if (elsewhere != known_.end() && elsewhere->first == state->fingerprint)
        state->notes.emplace_back("the same state also stands at another W, though fits take those to be independent");
      known_.insert({state->fingerprint, disorder});
      for (const std::string& note : state->notes)
        ++notes_.try_emplace(note, state->entry->file.string(), 0).first->second.second;
      record.fingerprints.push_back(state->fingerprint);
      record.moments.push_back(std::move(state->moments));
    }
    record.energies = record.residuals = std::vector<double>(record.moments.size(), NAN);
    summary_.states += record.moments.size();
    ++summary_.samples;
    return record;
  }

  const ImportOptions& options_;
  StateMeasures measures_;
  std::optional<int> dimension_;                      ///< once the store or the first files have shown it
  StoredMoments stored_;                              ///< from before this import
  std::set<std::pair<std::uint64_t, double>> known_;  ///< fingerprints, with their W
  std::map<std::string, std::pair<std::string, std::size_t>>
      notes_;  ///< the first file with each, and how many have it
  ImportSummary summary_;
};

}  // namespace

std::vector<text::Option> import_options() {
  return {{"out", "DIR", "the store; importing again adds only what is new"},
          {"q", "Q,...", "the powers of the box probabilities (default: the store's, or -1 to 2 in steps of 1/4)"},
          {"histogram-lambdas", "X,...", "the ratios l/L for `mfss pdf`, used where l is whole (default: 0.1)"}};
}

ImportOptions parse_import_options(const text::Settings& settings) {
  settings.require("out");
  ImportOptions options{.out = settings.string("out").value_or(""), .reading = formats::parse_read_options(settings)};
  if (options.out.empty()) settings.refuse("out", "is not the name of a folder");
  if (const auto q = settings.numbers("q")) options.q = checked_q(settings.label("q"), *q);
  if (const auto ratios = settings.numbers("histogram-lambdas"))
    options.histogram_lambdas = checked_lambdas(settings.label("histogram-lambdas"), *ratios);
  return options;
}

ImportSummary import_files(const std::vector<ImportEntry>& entries, const ImportOptions& options) {
  constexpr std::size_t kFilesAtOnce = 512;
  Importer importer(options);
  const std::vector<Group> groups = groups_of(entries);
  std::size_t done = 0;
  for (std::span<const Group> left = groups; !left.empty();) {
    std::size_t count = 0;
    for (const std::size_t before = done; count < left.size() && done < before + kFilesAtOnce;)
      done += left[count++].size();
    try {
      importer.take(left.first(count));
    } catch (const Stopped&) {
      return importer.finish(true);
    }
    left = left.subspan(count);
    if (options.progress) options.progress(done, entries.size());
  }
  return importer.finish(false);
}

Json to_json(const ImportSummary& summary) {
  return {{"states", summary.states},
          {"samples", summary.samples},
          {"duplicates", summary.duplicates},
          {"refused", summary.refused},
          {"warnings", texts_of(summary.warnings)},
          {"warning_codes", codes_of(summary.warnings)},
          {"stopped", summary.stopped}};
}

std::string to_text(const ImportSummary& summary, const std::filesystem::path& out) {
  return fmt::format("{} state(s) of {} sample(s) are added to {}; {} duplicate(s), {} file(s) refused\n",
                     summary.states, summary.samples, out.string(), summary.duplicates, summary.refused.size());
}

}  // namespace mfss
