#include "host/store/sample_writer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <map>
#include <nlohmann/json.hpp>
#include <numeric>

#include "host/model/bar.hpp"
#include "host/store/atomic_file.hpp"
#include "host/store/hdf5_image.hpp"
#include "host/store/shared_folder.hpp"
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

std::string file_bytes(const StoreModel& model, int size, Records records) {
  const std::vector<int> boxes = box_sizes(side_of(size));
  const std::size_t n = records.size();
  const std::size_t k = n == 0 ? model.states : records.front().moments.size();
  FileBuilder file;
  file.attribute("format", user_block::kFormat);
  const bool is_new = is_bar(size) || model.is_users() || !model.control_name.empty() || model.fixed_disorder ||
                      model.symmetry != Symmetry::orthogonal ||
                      (model.name == kImported ? model.dimension > 3 : model.dimension != 3);
  file.attribute("format_version", std::int64_t{is_bar(size) ? user_block::kBarsVersion
                                                : is_new     ? kNewestStoreFormatVersion
                                                             : kStoreFormatVersion});
  if (is_new) file.attribute("symmetry", name_of(model.symmetry));
  if (model.fixed_disorder) file.attribute("fixed_disorder", *model.fixed_disorder);
  if (!model.control_name.empty()) file.attribute("control", model.control_name);
  file.attribute("mfss_version", std::string_view(MFSS_VERSION));
  file.attribute("model", is_bar(size) && model.is_users() ? model.bar_name : model.name);
  file.attribute("seed", static_cast<std::int64_t>(model.seed));
  file.attribute("distribution", model.distribution);
  file.attribute("target_energy", model.energy);
  file.attribute("dimension", std::int64_t{model.dimension});
  file.attribute("states", static_cast<std::int64_t>(k));
  file.attribute("size", std::int64_t{side_of(size)});
  if (is_bar(size)) {
    file.attribute("bar_length", std::int64_t{model.bar_length});
  } else {
    file.attribute("q", model.q);
    file.attribute("l", boxes);
    file.attribute("alpha_step", kAlphaStep);
  }

  file.dataset("index", {n}, column(records, [](const SampleRecord& r) { return std::array{r.index}; }));
  file.dataset(model.fixed_disorder ? "scanned_energy" : "disorder", {n},
               column(records, [](const SampleRecord& r) { return std::array{r.disorder}; }));
  if (const std::size_t qs = model.q.size(); k > 0) {
    file.dataset("energy", {n, k}, column(records, [](const SampleRecord& r) { return r.energies; }));
    file.dataset("residual", {n, k}, column(records, [](const SampleRecord& r) { return r.residuals; }));
    file.dataset("R", {qs, n, k, boxes.size()}, by_q(records, &Moments::r, qs, boxes.size()), qs);
    file.dataset("S", {qs, n, k, boxes.size()}, by_q(records, &Moments::s, qs, boxes.size()), qs);
  }
  if (n == 0) return file.finish(n);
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
  std::vector<double> signatures;
  for (const auto& [point, signature] : model.signatures) {
    if (is_bar(point.first) == is_bar(size))
      signatures.insert(signatures.end(), {static_cast<double>(side_of(point.first)), point.second, signature});
  }
  if (!signatures.empty()) file.dataset("signatures", {signatures.size() / 3, 3}, signatures, signatures.size() / 3);
  for (std::size_t which = 0; const int box : histogram_boxes(records.front())) {
    const std::vector<std::uint32_t> counts = padded_counts(records, which++);
    file.dataset(fmt::format("histogram_{}", box), {n, k, counts.size() / (n * k)}, counts);
  }
  return file.finish(n);
}

}  // namespace

std::filesystem::path write_samples(const std::filesystem::path& folder, const StoreModel& model, int size,
                                    std::span<const SampleRecord> records) {
  std::filesystem::path path =
      folder / fmt::format("{}-L{}-{}.h5", is_bar(size) ? "bars" : "samples", side_of(size), unique_token());
  const std::string bytes = file_bytes(model, size, records);
  write_atomically(path, bytes);
  return path;
}

std::size_t write_mixed_samples(const std::filesystem::path& folder, const StoreModel& model, int size,
                                std::vector<SampleRecord> records) {
  return write_sample_files(folder, model, size, std::move(records)).size();
}

std::vector<std::filesystem::path> write_sample_files(const std::filesystem::path& folder, const StoreModel& model,
                                                      int size, std::vector<SampleRecord> records) {
  std::map<std::tuple<std::size_t, std::vector<int>, ColumnShapes>, std::vector<SampleRecord>> kinds;
  for (SampleRecord& record : records) {
    std::vector<SampleRecord>& alike = kinds[{record.moments.size(), histogram_boxes(record), column_shapes(record)}];
    alike.push_back(std::move(record));
  }
  std::vector<std::filesystem::path> files;
  files.reserve(kinds.size());
  for (const auto& [kind, alike] : kinds) files.push_back(write_samples(folder, model, size, alike));
  return files;
}

std::size_t stored_bytes(const StoreModel& model, int size) {
  if (is_bar(size)) return sizeof(double) * (2 + kKeptExponents);
  std::size_t state = sizeof(double) * (2 + 2 * model.q.size() * box_sizes(size).size());
  constexpr double kLeastLog = -28;  // the smallest ln μ among a file's samples, near the transition
  for (const int box : boxes_for(size, model.histogram_lambdas))
    state += sizeof(std::uint32_t) * static_cast<std::size_t>(kLeastLog * bins_per_log(size, box));
  return 2 * sizeof(double) + model.states * state;
}

}  // namespace mfss
