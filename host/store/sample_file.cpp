#include "host/store/sample_file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <charconv>
#include <fstream>
#include <nlohmann/json.hpp>
#include <numeric>
#include <system_error>

#include "host/base/errors.hpp"
#include "host/declared/declared_model.hpp"
#include "host/model/own_model.hpp"
#include "host/store/shared_folder.hpp"
#include "host/store/user_block.hpp"
#include "host/text/words.hpp"

namespace mfss {
namespace {

using user_block::kFirstLine, user_block::kFormat;

constexpr std::string_view kHistogram = "histogram_";

[[noreturn]] void throw_unreadable(const std::filesystem::path& path) {
  const int error = errno;
  const std::string message = fmt::format("cannot read {}: {}", path.string(), std::generic_category().message(error));
  if (means_stale(error)) throw StaleFile(message);
  throw std::runtime_error(message);
}

/// An attribute that this version does not know could be part of the model, such as a boundary condition, and then the
/// samples must not be mixed with others. Those that only say where a file comes from cannot.
void check_attributes(const nlohmann::json& header, const std::filesystem::path& path) {
  const std::vector<std::string_view> known = text::split(
      "format,format_version,model,seed,distribution,target_energy,dimension,states,size,q,l,alpha_step,samples,bytes,"
      "crc32,datasets,comment,note,host,date,created,mfss_version,symmetry,fixed_disorder,control,bar_length",
      ',');
  const auto refuse = [&](const std::string& what) {
    throw std::invalid_argument(fmt::format(
        "{} has {}, which this mfss does not know and which could change the model; upgrade it", path.string(), what));
  };
  for (const auto& [name, value] : header.items()) {
    const bool is_too_early =
        (header.at("format_version") < 3 && (name == "symmetry" || name == "fixed_disorder" || name == "control")) ||
        (header.at("format_version") < user_block::kBarsVersion && name == "bar_length");
    if (std::ranges::count(known, name) == 0 || is_too_early) refuse("the attribute " + nlohmann::json(name).dump());
  }
  if (header.value("alpha_step", kAlphaStep) != kAlphaStep) refuse("another alpha_step");
  if (header.contains("l") && header.at("l") != nlohmann::json(box_sizes(header.at("size"))))
    refuse("other box sizes l");
}

/// Of any kind that is not declared. A file has 0 as the dimension of a graph.
std::shared_ptr<const Model> stored_model(const nlohmann::json& header, const std::string& origin, SampleKind kind,
                                          std::map<Point, double> signatures) {
  const std::string name = header.at("model");
  const Symmetry symmetry = parse_symmetry(origin, header.value("symmetry", "orthogonal"));
  const int dimension = header.at("dimension");
  if (name == kImportedName) return std::make_shared<ImportedModel>(dimension);
  if (name == kBuiltInName)
    return built_in_model(symmetry, dimension,
                          parse_distribution(origin, header.at("distribution").get<std::string>()));
  if (!name.starts_with(kOwnName))
    throw bad_input("{} has the model {}, which this mfss does not know; upgrade it", origin, text::quote(name));
  auto own = std::make_shared<OwnModel>(symmetry, std::max(dimension, 1));
  own->functions[kind].name = name.substr(kOwnName.size());
  own->has_positions = dimension > 0;
  own->signatures = std::move(signatures);
  return own;
}

/// Most readers want a few kB of a file, and the system's own reading ahead would fetch it all and crowd the cache.
void expect_reads([[maybe_unused]] int file, [[maybe_unused]] bool of_everything) {
#ifdef POSIX_FADV_RANDOM
  posix_fadvise(file, 0, 0, of_everything ? POSIX_FADV_SEQUENTIAL : POSIX_FADV_RANDOM);
#endif
}

}  // namespace

DamagedFile::DamagedFile(const std::filesystem::path& file, const std::string& cause)
    : std::runtime_error(fmt::format("{} is damaged: {}", file.string(), cause)) {}

SampleFile::Descriptor::Descriptor(const std::filesystem::path& path)
    : number(open(path.c_str(), O_RDONLY | O_CLOEXEC)) {
  if (number < 0) throw_unreadable(path);
  expect_reads(number, false);
}

SampleFile::Descriptor::~Descriptor() { close(number); }

bool SampleFile::belongs_to_store(const std::filesystem::path& path) {
  const std::string name = path.filename().string();
  if (!name.ends_with(".h5") || name.starts_with('.')) return false;
  if (name.starts_with("samples-L") || name.starts_with("bars-L")) return true;
  std::string start(kFormat.size(), '\0');
  std::ifstream(path, std::ios::binary).read(start.data(), std::ssize(start));
  return start == kFormat;
}

SampleFile::SampleFile(std::filesystem::path path) : path_(std::move(path)), file_(path_) {
  struct stat status{};
  if (fstat(file_.number, &status) != 0) throw_unreadable(path_);
  const auto length = static_cast<std::uint64_t>(status.st_size);
  std::string line(kFirstLine, '\0');
  read_bytes(0, std::as_writable_bytes(std::span(line)));
  std::from_chars(&line[kFormat.size() + 1], &line[kFormat.size() + 9], header_bytes_, 16);
  if (header_bytes_ < kFirstLine || header_bytes_ > 1U << 20U) throw DamagedFile(path_, "its header is not valid");
  std::string text(header_bytes_ - kFirstLine, '\0');
  read_bytes(kFirstLine, std::as_writable_bytes(std::span(text)));
  if (line != user_block::first_line(text)) {
    throw DamagedFile(path_, "the checksum of its header does not hold");
  }

  try {
    const nlohmann::json header = nlohmann::json::parse(text.substr(0, text.find('\n')));
    if (const int version = header.at("format_version"); version > user_block::kDeclaredVersion) {
      throw std::invalid_argument(fmt::format("{} has format version {}; this mfss reads up to {}, so upgrade it",
                                              path_.string(), version, user_block::kDeclaredVersion));
    }
    check_attributes(header, path_);
    study_ = {.seed = header.at("seed"), .energy = header.at("target_energy"), .states = std::nullopt};
    if (header.contains("fixed_disorder")) study_.fixed_disorder = header.at("fixed_disorder").get<double>();
    if (const std::string name = header.value("control", ""); text::can_name_control(name)) study_.control_name = name;
    size_ = {header.at("size"), header.contains("bar_length") ? SampleKind::bar : SampleKind::lattice};
    if (size_.kind == SampleKind::bar) {
      study_.bar_length = header.at("bar_length").get<int>();
    } else {
      study_.states = {header.at("states"), header.at("q").get<std::vector<double>>()};
    }
    samples_ = header.at("samples");
    body_bytes_ = header.at("bytes");
    body_checksum_ = header.at("crc32");
    for (const auto& [name, entry] : header.at("datasets").items())
      datasets_[name] = {entry.at("offset"), entry.at("crc32"), entry.value("bins", 0U),
                         entry.value("shape", std::vector<std::size_t>())};
    if (length != header_bytes_ + body_bytes_)
      throw DamagedFile(path_, fmt::format("it has {} bytes instead of {}", length, header_bytes_ + body_bytes_));
    study_.model = header.at("model") == kDeclaredName
                       ? naming(path_.string(), [&] { return stored_declared_model(declaration()); })
                       : stored_model(header, path_.string(), size_.kind, signatures());
  } catch (const nlohmann::json::exception&) {
    throw DamagedFile(path_, "its header is not valid");
  }
}

std::string SampleFile::declaration() const {
  const auto found = datasets_.find("declaration");
  if (found == datasets_.end() || found->second.shape.size() != 1 || found->second.shape[0] > body_bytes_)
    throw DamagedFile(path_, "its header does not describe its declaration");
  std::string text(found->second.shape[0], '\0');
  read_bytes(header_bytes_ + found->second.offset, std::as_writable_bytes(std::span(text)));
  if (std::vector{user_block::checksum(std::as_bytes(std::span(text)))} != found->second.checksums)
    throw DamagedFile(path_, "the checksum of its declaration does not hold");
  return text;
}

std::map<Point, double> SampleFile::signatures() const {
  std::map<Point, double> found;
  if (!datasets_.contains("signatures")) return found;
  const Dataset& dataset = datasets_.at("signatures");
  for (std::size_t i = 0; i < dataset.checksums.size(); ++i) {
    std::array<double, 3> row{};
    read_bytes(header_bytes_ + dataset.offset + i * sizeof(row), std::as_writable_bytes(std::span(row)));
    if (user_block::checksum(std::as_bytes(std::span(row))) != dataset.checksums[i])
      throw DamagedFile(path_, "the checksum of its dataset signatures does not hold");
    found[{static_cast<int>(row[0]), row[1], size_.kind}] = row[2];
  }
  return found;
}

void SampleFile::read_bytes(std::uint64_t offset, std::span<std::byte> into) const {
  while (!into.empty()) {
    const ssize_t got = pread(file_.number, into.data(), into.size(), static_cast<off_t>(offset));
    if (got == 0) throw DamagedFile(path_, "it is cut short");
    if (got < 0 && errno == EINTR) continue;
    if (got < 0) throw_unreadable(path_);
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
  if (user_block::checksum(std::as_bytes(std::span(values))) != found->second.checksums[part]) {
    throw DamagedFile(path_, fmt::format("the checksum of its dataset {} does not hold", name));
  }
  return values;
}

std::vector<std::uint64_t> SampleFile::indices() const { return read<std::uint64_t>("index", 0, 1); }

std::vector<double> SampleFile::controls() const {
  return read<double>(study_.fixed_disorder ? "scanned_energy" : "disorder", 0, 1);
}

std::vector<double> SampleFile::energies() const { return read<double>("energy", 0, states()); }

std::vector<double> SampleFile::moment(const std::string& name, std::size_t q_index) const {
  return read<double>(name, q_index, states() * box_sizes(size_.side).size());
}

std::vector<int> SampleFile::histogram_boxes() const {
  std::vector<int> boxes = box_sizes(size_.side);
  std::erase_if(boxes, [&](int box) { return !datasets_.contains(fmt::format("{}{}", kHistogram, box)); });
  return boxes;
}

std::vector<std::uint32_t> SampleFile::histograms(int box) const {
  const std::string name = fmt::format("{}{}", kHistogram, box);
  return read<std::uint32_t>(name, 0, states() * datasets_.at(name).bins);
}

std::vector<std::uint64_t> SampleFile::fingerprints() const {
  if (!datasets_.contains("fingerprint")) return {};
  return read<std::uint64_t>("fingerprint", 0, std::max(states(), 1));
}

std::vector<std::uint64_t> SampleFile::doubts() const {
  return datasets_.contains("doubts") ? read<std::uint64_t>("doubts", 0, 1) : std::vector<std::uint64_t>();
}

std::optional<std::vector<double>> SampleFile::column(const std::string& name) const {
  const auto found = datasets_.find(std::string(user_block::kColumn) + name);
  if (found == datasets_.end()) return std::nullopt;
  const std::vector<std::size_t>& shape = found->second.shape;
  return read<double>(found->first, 0, std::reduce(shape.begin(), shape.end(), std::size_t{1}, std::multiplies()));
}

std::vector<SampleRecord> SampleFile::records() const {
  expect_reads(file_.number, true);
  const auto k = static_cast<std::size_t>(states());
  const std::size_t boxes = box_sizes(size_.side).size();
  const std::vector<std::uint64_t> index = indices();
  const std::vector<double> control = controls();
  const std::vector<double> energy = k == 0 ? std::vector<double>() : energies();
  const std::vector<double> residual = k == 0 ? std::vector<double>() : read<double>("residual", 0, k);
  const std::vector<std::uint64_t> fingerprint = fingerprints();
  const auto append = [](auto& to, const auto& from, std::size_t row, std::size_t width) {
    to.insert(to.end(), from.data() + row * width, from.data() + (row + 1) * width);
  };

  std::vector<SampleRecord> records(samples_);
  for (std::size_t i = 0; i < samples_; ++i) {
    records[i] = {.control = control[i], .index = index[i], .moments = std::vector<Moments>(k)};
    append(records[i].energies, energy, i, k);
    append(records[i].residuals, residual, i, k);
    if (!fingerprint.empty()) append(records[i].fingerprints, fingerprint, i, fingerprint.size() / samples_);
  }
  for (std::size_t i = 0; const std::uint64_t bits : doubts()) {
    records[i].degenerate = (bits & user_block::kDegenerate) != 0;
    records[i++].partly_filled = (bits & user_block::kPartlyFilled) != 0;
  }
  for (std::size_t q = 0; k > 0 && q < study_.states->q.size(); ++q) {
    const std::vector<double> r = moment("R", q);
    const std::vector<double> s = moment("S", q);
    for (std::size_t row = 0; row < samples_ * k; ++row) {
      append(records[row / k].moments[row % k].r, r, row, boxes);
      append(records[row / k].moments[row % k].s, s, row, boxes);
    }
  }
  for (const auto& [name, dataset] : datasets_) {
    if (!name.starts_with(user_block::kColumn)) continue;
    const std::string own = name.substr(user_block::kColumn.size());
    const std::vector<double> values = *column(own);
    for (std::size_t i = 0; i < samples_; ++i) {
      records[i].columns[own] = {dataset.shape, {}};
      append(records[i].columns[own].values, values, i, values.size() / samples_);
    }
  }
  for (const int box : histogram_boxes()) {
    const std::vector<std::uint32_t> counts = histograms(box);
    for (std::size_t row = 0; row < samples_ * k; ++row) {
      const std::size_t bins = counts.size() / (samples_ * k);
      records[row / k].moments[row % k].histograms.push_back(
          trimmed_histogram(box, std::span(counts).subspan(row * bins, bins)));
    }
  }
  return records;
}

std::size_t SampleFile::extras() const {
  return std::ranges::count_if(datasets_, [](const auto& entry) {
    return entry.first.starts_with(kHistogram) || entry.first.starts_with(user_block::kColumn);
  });
}

void SampleFile::verify() const {
  expect_reads(file_.number, true);
  std::vector<std::byte> buffer(std::min<std::uint64_t>(body_bytes_, 1U << 20U));
  std::uint32_t so_far = 0;
  for (std::uint64_t done = 0; done < body_bytes_; done += buffer.size()) {
    const auto piece = std::span(buffer).first(std::min<std::uint64_t>(buffer.size(), body_bytes_ - done));
    read_bytes(header_bytes_ + done, piece);
    so_far = user_block::checksum(piece, so_far);
  }
  if (so_far != body_checksum_) throw DamagedFile(path_, "its checksum does not hold");
}

}  // namespace mfss
