// The file is plain HDF5 behind a user block. That block repeats the description and gives each dataset's place and
// checksums, so reading needs a few system calls, and damaged bytes never reach the HDF5 library.
#include "mfss/store/sample_file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include <bit>
#include <cerrno>
#include <charconv>
#include <fstream>
#include <nlohmann/json.hpp>
#include <system_error>

#include "mfss/store/atomic_file.hpp"
#include "mfss/store/hdf5_image.hpp"

namespace mfss {
namespace {

// The first line is "mfss-samples LLLLLLLL CCCCCCCC\n": the length of the user block, and the checksum of the rest of
// it.
constexpr std::string_view kFormat = "mfss-samples";
constexpr std::size_t kFirstLine = kFormat.size() + 19;

template <typename T>
std::uint32_t checksum(std::span<T> values, std::uint32_t so_far = 0) {
  return crc32_z(so_far, reinterpret_cast<const Bytef*>(values.data()), values.size_bytes());
}

std::runtime_error unreadable(const std::filesystem::path& path) {
  return std::runtime_error(fmt::format("cannot read {}: {}", path.string(), std::generic_category().message(errno)));
}

/// Gathers one member of every record.
template <typename Get>
auto column(std::span<const SampleRecord> records, Get get) {
  std::vector<std::remove_cvref_t<decltype(get(records[0])[0])>> values;
  for (const SampleRecord& record : records) {
    const auto& part = get(record);
    values.insert(values.end(), part.begin(), part.end());
  }
  return values;
}

std::vector<double> by_q(std::span<const SampleRecord> records, std::vector<double> Moments::* member, std::size_t qs,
                         std::size_t boxes) {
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

}  // namespace

std::optional<std::string> difference(const StoreModel& a, const StoreModel& b) {
  std::optional<std::string> found;
  const auto compare = [&](const char* key, const auto& x, const auto& y) {
    if (!found && x != y)
      found = fmt::format("{0} = {1} and {0} = {2}", key, nlohmann::json(x).dump(), nlohmann::json(y).dump());
  };
  compare("model", a.name, b.name);
  compare("seed", a.seed, b.seed);
  compare("distribution", a.distribution, b.distribution);
  compare("energy", a.energy, b.energy);
  compare("dimension", a.dimension, b.dimension);
  compare("states", a.states, b.states);
  compare("q", a.q, b.q);
  return found;
}

std::string describe(const StoreModel& model) {
  return fmt::format("{}, {} disorder, energy {}, seed {}, {} state{} a sample", model.name, model.distribution,
                     model.energy, model.seed, model.states, model.states == 1 ? "" : "s");
}

DamagedFile::DamagedFile(const std::filesystem::path& file, const std::string& cause)
    : std::runtime_error(fmt::format("{} is damaged: {}", file.string(), cause)) {}

std::size_t stored_bytes(const StoreModel& model, int size) {
  return sizeof(double) * (2 + model.states * (2 + 2 * model.q.size() * box_sizes(size).size()));
}

std::filesystem::path write_samples(const std::filesystem::path& folder, const StoreModel& model, int size,
                                    std::span<const SampleRecord> records) {
  const std::vector<int> boxes = box_sizes(size);
  const std::size_t n = records.size();
  const auto k = static_cast<std::size_t>(model.states);
  Hdf5Image image;
  nlohmann::json header;
  const auto state = [&]<typename T>(const char* name, const T& value) {
    image.attribute(name, value);
    header[name] = value;
  };
  state("format", kFormat);
  state("format_version", std::int64_t{kStoreFormatVersion});
  state("mfss_version", std::string_view(MFSS_VERSION));
  state("model", model.name);
  state("seed", static_cast<std::int64_t>(model.seed));
  state("distribution", model.distribution);
  state("target_energy", model.energy);
  state("dimension", std::int64_t{model.dimension});
  state("states", std::int64_t{model.states});
  state("size", std::int64_t{size});
  state("q", model.q);
  state("l", boxes);

  const auto add = [&]<typename T>(const char* name, const std::vector<std::size_t>& shape,
                                   const std::vector<T>& values, std::size_t parts = 1) {
    nlohmann::json& entry = header["datasets"][name];
    entry["offset"] = image.dataset<T>(name, shape, values);
    const std::size_t length = values.size() / parts;
    for (std::size_t i = 0; i < parts; ++i)
      entry["crc32"].push_back(checksum(std::span(values).subspan(i * length, length)));
  };
  add("index", {n}, column(records, [](const SampleRecord& r) { return std::array{r.index}; }));
  add("disorder", {n}, column(records, [](const SampleRecord& r) { return std::array{r.disorder}; }));
  add("energy", {n, k}, column(records, [](const SampleRecord& r) { return r.energies; }));
  add("residual", {n, k}, column(records, [](const SampleRecord& r) { return r.residuals; }));
  const std::size_t qs = model.q.size();
  add("R", {qs, n, k, boxes.size()}, by_q(records, &Moments::r, qs, boxes.size()), qs);
  add("S", {qs, n, k, boxes.size()}, by_q(records, &Moments::s, qs, boxes.size()), qs);

  const std::string body = image.finish();
  header["samples"] = n;
  header["bytes"] = body.size();
  header["crc32"] = checksum(std::span(body));
  std::string text = header.dump() + "\n";
  const std::size_t block = std::max<std::size_t>(512, std::bit_ceil(kFirstLine + text.size()));
  text.resize(block - kFirstLine, ' ');
  std::filesystem::path path = folder / fmt::format("samples-L{}-{}.h5", size, unique_token());
  write_atomically(path, fmt::format("{} {:08x} {:08x}\n{}", kFormat, block, checksum(std::span(text)), text) + body);
  return path;
}

SampleFile::Descriptor::Descriptor(const std::filesystem::path& path)
    : number(open(path.c_str(), O_RDONLY | O_CLOEXEC)) {
  if (number < 0) throw unreadable(path);
}

SampleFile::Descriptor::~Descriptor() { close(number); }

bool SampleFile::belongs_to_store(const std::filesystem::path& path) {
  const std::string name = path.filename().string();
  if (!name.ends_with(".h5") || name.starts_with('.')) return false;
  if (name.starts_with("samples-L")) return true;
  std::string start(kFormat.size(), '\0');
  std::ifstream(path, std::ios::binary).read(start.data(), std::ssize(start));
  return start == kFormat;
}

SampleFile::SampleFile(std::filesystem::path path) : path_(std::move(path)), file_(path_) {
  struct stat status{};
  if (fstat(file_.number, &status) != 0) throw unreadable(path_);
  const auto length = static_cast<std::uint64_t>(status.st_size);
  std::string line(kFirstLine, '\0');
  read_bytes(0, std::as_writable_bytes(std::span(line)));
  std::from_chars(&line[kFormat.size() + 1], &line[kFormat.size() + 9], header_bytes_, 16);
  if (header_bytes_ < kFirstLine || header_bytes_ > 1U << 20U) throw DamagedFile(path_, "its header is not valid");
  std::string text(header_bytes_ - kFirstLine, '\0');
  read_bytes(kFirstLine, std::as_writable_bytes(std::span(text)));
  if (line != fmt::format("{} {:08x} {:08x}\n", kFormat, header_bytes_, checksum(std::span(text)))) {
    throw DamagedFile(path_, "the checksum of its header does not hold");
  }

  try {
    const nlohmann::json header = nlohmann::json::parse(text.substr(0, text.find('\n')));
    if (const int version = header.at("format_version"); version > kStoreFormatVersion) {
      throw std::invalid_argument(fmt::format("{} has format version {}; this mfss reads up to {}, so upgrade it",
                                              path_.string(), version, kStoreFormatVersion));
    }
    model_ = {.name = header.at("model"),
              .seed = header.at("seed"),
              .distribution = header.at("distribution"),
              .energy = header.at("target_energy"),
              .dimension = header.at("dimension"),
              .states = header.at("states"),
              .q = header.at("q")};
    size_ = header.at("size");
    samples_ = header.at("samples");
    body_bytes_ = header.at("bytes");
    body_checksum_ = header.at("crc32");
    for (const auto& [name, entry] : header.at("datasets").items())
      datasets_[name] = {entry.at("offset"), entry.at("crc32")};
  } catch (const nlohmann::json::exception&) {
    throw DamagedFile(path_, "its header is not valid");
  }
  if (length != header_bytes_ + body_bytes_) {
    throw DamagedFile(path_, fmt::format("it has {} bytes instead of {}", length, header_bytes_ + body_bytes_));
  }
}

void SampleFile::read_bytes(std::uint64_t offset, std::span<std::byte> into) const {
  while (!into.empty()) {
    const ssize_t got = pread(file_.number, into.data(), into.size(), static_cast<off_t>(offset));
    if (got == 0) throw DamagedFile(path_, "it is cut short");
    if (got < 0 && errno == EINTR) continue;
    if (got < 0) throw unreadable(path_);
    offset += got;
    into = into.subspan(got);
  }
}

template <typename T>
std::vector<T> SampleFile::read(const std::string& name, std::size_t part, std::size_t per_sample) const {
  const auto found = datasets_.find(name);
  if (found == datasets_.end() || part >= found->second.checksums.size() || per_sample == 0 ||
      samples_ > body_bytes_ / sizeof(T) / per_sample) {
    throw DamagedFile(path_, fmt::format("its header does not describe {}", name));
  }
  std::vector<T> values(samples_ * per_sample);
  read_bytes(header_bytes_ + found->second.offset + part * values.size() * sizeof(T),
             std::as_writable_bytes(std::span(values)));
  if (checksum(std::span(values)) != found->second.checksums[part]) {
    throw DamagedFile(path_, fmt::format("the checksum of its dataset {} does not hold", name));
  }
  return values;
}

std::vector<std::uint64_t> SampleFile::indices() const { return read<std::uint64_t>("index", 0, 1); }

std::vector<double> SampleFile::disorders() const { return read<double>("disorder", 0, 1); }

std::vector<double> SampleFile::moment(const std::string& name, std::size_t q_index) const {
  return read<double>(name, q_index, model_.states * box_sizes(size_).size());
}

std::vector<SampleRecord> SampleFile::records() const {
  const auto k = static_cast<std::size_t>(model_.states);
  const std::size_t boxes = box_sizes(size_).size();
  const std::vector<std::uint64_t> index = indices();
  const std::vector<double> disorder = disorders();
  const std::vector<double> energy = read<double>("energy", 0, k);
  const std::vector<double> residual = read<double>("residual", 0, k);
  const auto append = [](std::vector<double>& to, const std::vector<double>& from, std::size_t row, std::size_t width) {
    to.insert(to.end(), from.data() + row * width, from.data() + (row + 1) * width);
  };

  std::vector<SampleRecord> records(samples_);
  for (std::size_t i = 0; i < samples_; ++i) {
    records[i] = {.disorder = disorder[i], .index = index[i], .moments = std::vector<Moments>(k)};
    append(records[i].energies, energy, i, k);
    append(records[i].residuals, residual, i, k);
  }
  for (std::size_t q = 0; q < model_.q.size(); ++q) {
    const std::vector<double> r = moment("R", q);
    const std::vector<double> s = moment("S", q);
    for (std::size_t row = 0; row < samples_ * k; ++row) {
      append(records[row / k].moments[row % k].r, r, row, boxes);
      append(records[row / k].moments[row % k].s, s, row, boxes);
    }
  }
  return records;
}

void SampleFile::verify() const {
  std::vector<std::byte> buffer(std::min<std::uint64_t>(body_bytes_, 1U << 20U));
  std::uint32_t so_far = 0;
  for (std::uint64_t done = 0; done < body_bytes_; done += buffer.size()) {
    const auto piece = std::span(buffer).first(std::min<std::uint64_t>(buffer.size(), body_bytes_ - done));
    read_bytes(header_bytes_ + done, piece);
    so_far = checksum(piece, so_far);
  }
  if (so_far != body_checksum_) throw DamagedFile(path_, "its checksum does not hold");
}

}  // namespace mfss
