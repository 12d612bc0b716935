#include "host/store/sample_writer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <map>
#include <nlohmann/json.hpp>
#include <numeric>

#include "host/declared/declared_model.hpp"
#include "host/model/own_model.hpp"
#include "host/store/atomic_file.hpp"
#include "host/store/hdf5_image.hpp"
#include "host/store/user_block.hpp"

namespace mfss {
namespace {

using Records = std::span<const SampleRecord>;

/// Gathers one member of every record.
template <typename Get>
auto column(Records records, Get get) {
  std::vector<std::remove_cvref_t<decltype(get(records[0])[0])>> values;
  for (const SampleRecord& record : records) {
    const auto& part = get(record);
    values.insert(values.end(), part.begin(), part.end());
  }
  return values;
}

std::vector<double> by_q(Records records, std::vector<double> Moments::* member, std::size_t qs, std::size_t boxes) {
  std::vector<double> values;
  for (std::size_t q = 0; q < qs; ++q) {
    for (const SampleRecord& record : records) {
      for (const Moments& state : record.moments) {
        const auto part = std::span(state.*member).subspan(q * boxes, boxes);
        values.insert(values.end(), part.begin(), part.end());
      }
    }
  }
  return values;
}

/// Histogram number `which` of every state, each as long as the longest.
std::vector<std::uint32_t> padded_counts(Records records, std::size_t which) {
  std::size_t bins = 1;
  for (const SampleRecord& record : records) {
    for (const Moments& state : record.moments) bins = std::max(bins, state.histograms.at(which).counts.size());
  }
  std::vector<std::uint32_t> counts;
  for (const SampleRecord& record : records) {
    for (const Moments& state : record.moments) {
      const std::vector<std::uint32_t>& own = state.histograms[which].counts;
      counts.insert(counts.end(), own.begin(), own.end());
      counts.resize(counts.size() + bins - own.size());
    }
  }
  return counts;
}

std::vector<int> histogram_boxes(const SampleRecord& record) {
  std::vector<int> boxes;
  if (record.moments.empty()) return boxes;
  for (const Histogram& histogram : record.moments.front().histograms) boxes.push_back(histogram.box);
  return boxes;
}

using ColumnShapes = std::map<std::string, std::vector<std::size_t>>;

ColumnShapes column_shapes(const SampleRecord& record) {
  ColumnShapes shapes;
  for (const auto& [name, column] : record.columns) shapes[name] = column.shape;
  return shapes;
}

/// Puts everything both in the HDF5 file and in its user block.
class FileBuilder {
 public:
  template <typename T>
  void attribute(const char* name, const T& value) {
    image_.attribute(name, value);
    header_[name] = value;
  }

  /// Each of its equal `parts` gets a checksum, so that it can be read alone.
  template <typename T>
  void dataset(const std::string& name, const std::vector<std::size_t>& shape, const std::vector<T>& values,
               std::size_t parts = 1) {
    nlohmann::json& entry = header_["datasets"][name];
    entry["offset"] = image_.dataset<T>(name.c_str(), shape, values);
    if (std::is_same_v<T, std::uint32_t>) entry["bins"] = shape.back();
    if (std::is_same_v<T, char>) entry["shape"] = shape;
    if (name.starts_with(user_block::kColumn)) entry["shape"] = std::vector(shape.begin() + 1, shape.end());
    const std::size_t length = values.size() / parts;
    for (std::size_t i = 0; i < parts; ++i)
      entry["crc32"].push_back(user_block::checksum(std::as_bytes(std::span(values).subspan(i * length, length))));
  }

  std::string finish(std::size_t samples) {
    const std::string body = image_.finish();
    header_["samples"] = samples;
    header_["bytes"] = body.size();
    header_["crc32"] = user_block::checksum(std::as_bytes(std::span(body)));
    std::string text = header_.dump() + "\n";
    const std::size_t block = std::max<std::size_t>(512, std::bit_ceil(user_block::kFirstLine + text.size()));
    text.resize(block - user_block::kFirstLine, ' ');
    return user_block::first_line(text) + text + body;
  }

 private:
  Hdf5Image image_;
  nlohmann::json header_;
};

int format_version(const Study& study, SampleKind kind) {
  const Model& model = *study.model;
  if (model.as<DeclaredModel>() != nullptr) return user_block::kDeclaredVersion;
  if (kind == SampleKind::bar) return user_block::kBarsVersion;
  const bool is_plain = model.is_papers() || (model.as<ImportedModel>() != nullptr && model.dimension <= 3);
  return is_plain && !study.control_name && !study.fixed_disorder ? user_block::kPapersVersion
                                                                  : user_block::kModelsVersion;
}

/// `records` are alike, and at least one.
std::string file_bytes(const Study& study, SampleSize size, Records records) {
  const Model& model = *study.model;
  const std::vector<int> boxes = box_sizes(size.side);
  const std::size_t n = records.size();
  const std::size_t k = records.front().moments.size();
  const int version = format_version(study, size.kind);
  FileBuilder file;
  file.attribute("format", user_block::kFormat);
  file.attribute("format_version", std::int64_t{version});
  if (version >= user_block::kModelsVersion) file.attribute("symmetry", name_of(model.symmetry));
  if (study.fixed_disorder) file.attribute("fixed_disorder", *study.fixed_disorder);
  if (study.control_name) file.attribute("control", *study.control_name);
  file.attribute("mfss_version", std::string_view(MFSS_VERSION));
  file.attribute("model", model.name(size.kind));
  file.attribute("seed", static_cast<std::int64_t>(study.seed));
  file.attribute("distribution", distribution_name(model));
  file.attribute("target_energy", study.energy);
  file.attribute("dimension", std::int64_t{model.is_graph() ? 0 : model.dimension});
  file.attribute("states", static_cast<std::int64_t>(k));
  file.attribute("size", std::int64_t{size.side});
  if (size.kind == SampleKind::bar) {
    file.attribute("bar_length", std::int64_t{*study.bar_length});
  } else {
    file.attribute("q", study.states->q);
    file.attribute("l", boxes);
    file.attribute("alpha_step", kAlphaStep);
  }

  file.dataset("index", {n}, column(records, [](const SampleRecord& r) { return std::array{r.index}; }));
  file.dataset(study.fixed_disorder ? "scanned_energy" : "disorder", {n},
               column(records, [](const SampleRecord& r) { return std::array{r.control}; }));
  if (k > 0) {
    const std::size_t qs = study.states->q.size();
    file.dataset("energy", {n, k}, column(records, [](const SampleRecord& r) { return r.energies; }));
    file.dataset("residual", {n, k}, column(records, [](const SampleRecord& r) { return r.residuals; }));
    file.dataset("R", {qs, n, k, boxes.size()}, by_q(records, &Moments::r, qs, boxes.size()), qs);
    file.dataset("S", {qs, n, k, boxes.size()}, by_q(records, &Moments::s, qs, boxes.size()), qs);
  }

  if (!records.front().fingerprints.empty())
    file.dataset("fingerprint", {n, std::max<std::size_t>(k, 1)},
                 column(records, [](const SampleRecord& r) { return r.fingerprints; }));
  const auto doubts = column(records, [](const SampleRecord& r) {
    return std::array{(r.degenerate ? user_block::kDegenerate : 0) | (r.partly_filled ? user_block::kPartlyFilled : 0)};
  });
  if (std::ranges::max(doubts) != 0) file.dataset("doubts", {n}, doubts);
  for (auto [name, shape] : column_shapes(records.front())) {
    const auto values = column(records, [&name = name](const SampleRecord& r) { return r.columns.at(name).values; });
    shape.insert(shape.begin(), n);
    if (values.size() != std::reduce(shape.begin(), shape.end(), std::size_t{1}, std::multiplies()))
      throw std::logic_error(fmt::format("the values of the measurement {} do not fit its shape", name));
    file.dataset(std::string(user_block::kColumn) + name, shape, values);
  }
  if (const auto* declared = model.as<DeclaredModel>())
    file.dataset("declaration", {declared->text.size()}, std::vector(declared->text.begin(), declared->text.end()));
  std::vector<double> signatures;
  if (const auto* own = model.as<OwnModel>()) {
    for (const auto& [point, signature] : own->signatures) {
      if (point.kind == size.kind) signatures.insert(signatures.end(), {1.0 * point.size, point.control, signature});
    }
  }
  if (!signatures.empty()) file.dataset("signatures", {signatures.size() / 3, 3}, signatures, signatures.size() / 3);
  for (std::size_t which = 0; const int box : histogram_boxes(records.front())) {
    const std::vector<std::uint32_t> counts = padded_counts(records, which++);
    file.dataset(fmt::format("histogram_{}", box), {n, k, counts.size() / (n * k)}, counts);
  }
  return file.finish(n);
}

}  // namespace

std::vector<std::filesystem::path> write_samples(const std::filesystem::path& folder, const Study& study,
                                                 SampleSize size, std::vector<SampleRecord> records) {
  std::map<std::tuple<std::size_t, std::vector<int>, ColumnShapes>, std::vector<SampleRecord>> kinds;
  for (SampleRecord& record : records) {
    std::vector<SampleRecord>& alike = kinds[{record.moments.size(), histogram_boxes(record), column_shapes(record)}];
    alike.push_back(std::move(record));
  }
  std::vector<std::filesystem::path> files;
  files.reserve(kinds.size());
  for (const auto& [kind, alike] : kinds) {
    files.push_back(folder / fmt::format("{}-L{}-{}.h5", size.kind == SampleKind::bar ? "bars" : "samples", size.side,
                                         unique_token()));
    write_atomically(files.back(), file_bytes(study, size, alike));
  }
  return files;
}

std::size_t stored_bytes(const Study& study, SampleSize size) {
  if (size.kind == SampleKind::bar) return sizeof(double) * (2 + kKeptExponents);
  std::size_t state = sizeof(double) * (2 + 2 * study.states->q.size() * box_sizes(size.side).size());
  constexpr double kLeastLog = -28;  // the smallest ln μ among a file's samples, near the transition
  for (const int box : boxes_for(size.side, study.states->histogram_lambdas))
    state += sizeof(std::uint32_t) * static_cast<std::size_t>(kLeastLog * bins_per_log(size.side, box));
  return 2 * sizeof(double) + study.states->count * state;
}

}  // namespace mfss
