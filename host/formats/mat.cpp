// MATLAB's .mat of versions 5 to 7, through matio.
#include <matio.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <cstring>
#include <map>
#include <memory>
#include <utility>

#include "host/formats/readers.hpp"

namespace mfss::formats {
namespace {

using Variable = std::unique_ptr<matvar_t, decltype(&Mat_VarFree)>;

/// matio goes on after a fault, and only writes it to its log.
thread_local bool has_logged_fault = false;

void require_no_fault() {
  if (std::exchange(has_logged_fault, false)) refuse("it is a .mat file that is cut short or damaged");
}

/// matio stops unpacking a variable just before its checksum, and so would take damaged bytes for values. After the
/// header of 128 bytes each variable begins with its type and its length (MAT-File Format, "Data Element Format").
void require_checksums(std::string_view bytes) {
  constexpr std::uint32_t kCompressed = 15;
  constexpr std::uint64_t kLongestVariable = std::uint64_t{4} << 30U;  // the format's own limit
  const auto word = [&](std::size_t at) {
    std::uint32_t value = 0;
    std::memcpy(&value, &bytes[at], sizeof(value));
    return bytes[126] == 'I' ? value : __builtin_bswap32(value);
  };
  std::vector<Bytef> unpacked(1U << 16U);
  for (std::size_t at = 128; at + 8 <= bytes.size(); at += std::size_t{8} + word(at + 4)) {
    if (word(at) != kCompressed) continue;
    const std::string_view packed = bytes.substr(at + 8, word(at + 4));
    z_stream stream{.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(packed.data())),
                    .avail_in = static_cast<uInt>(packed.size())};
    int status = inflateInit(&stream);
    while (status == Z_OK && stream.total_out <= kLongestVariable) {
      std::tie(stream.next_out, stream.avail_out) = std::pair(unpacked.data(), unpacked.size());
      status = inflate(&stream, Z_NO_FLUSH);
    }
    inflateEnd(&stream);
    has_logged_fault = status != Z_STREAM_END;
    require_no_fault();
  }
}

/// Reversed, since MATLAB's first index runs fastest.
Shape shape_of(const matvar_t& variable) {
  return {std::reverse_iterator(variable.dims + variable.rank), std::reverse_iterator(variable.dims)};
}

bool is_numeric(const matvar_t& variable) {
  return variable.class_type >= MAT_C_DOUBLE && variable.class_type <= MAT_C_UINT64;
}

template <typename T>
double value_at(const void* values, std::size_t i) {
  return static_cast<double>(static_cast<const T*>(values)[i]);
}

Grid grid_of(mat_t* file, matvar_t& variable) {
  constexpr std::array kByClass{value_at<double>,       value_at<float>,         value_at<std::int8_t>,
                                value_at<std::uint8_t>, value_at<std::int16_t>,  value_at<std::uint16_t>,
                                value_at<std::int32_t>, value_at<std::uint32_t>, value_at<std::int64_t>,
                                value_at<std::uint64_t>};
  Grid grid{.shape = shape_of(variable), .complex = variable.isComplex != 0, .reversed = true};
  const std::size_t sites = checked_sites(grid.shape);
  has_logged_fault = Mat_VarReadDataAll(file, &variable) != 0 || variable.data == nullptr || has_logged_fault;
  require_no_fault();
  const auto value = kByClass.at(variable.class_type - MAT_C_DOUBLE);
  const auto* both = static_cast<const mat_complex_split_t*>(variable.data);
  for (std::size_t i = 0; i < sites; ++i) {
    grid.values.push_back(value(grid.complex ? both->Re : variable.data, i));
    if (grid.complex) grid.values.push_back(value(both->Im, i));
  }
  return grid;
}

}  // namespace

Grid read_mat(std::string_view bytes, const ReadOptions& options) {
  [[maybe_unused]] static const int kLog =
      Mat_LogInitFunc("mfss", [](int level, auto* /*message, const in newer versions*/) {
        has_logged_fault = has_logged_fault || level <= MATIO_LOG_LEVEL_WARNING;
      });
  require_checksums(bytes);
  // matio opens files by name only, and this one may have been unpacked.
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> copy(std::tmpfile(), std::fclose);
  if (!copy || std::fwrite(bytes.data(), 1, bytes.size(), copy.get()) != bytes.size() || std::fflush(copy.get()) != 0)
    throw std::system_error(errno, std::generic_category(), "cannot make a temporary copy of a .mat file");
  const std::unique_ptr<mat_t, decltype(&Mat_Close)> file(
      Mat_Open(fmt::format("/dev/fd/{}", fileno(copy.get())).c_str(), MAT_ACC_RDONLY), Mat_Close);
  has_logged_fault = !file;
  require_no_fault();

  std::vector<NamedArray> arrays;
  std::map<std::string, Variable> variables;
  while (Variable variable{Mat_VarReadNextInfo(file.get()), Mat_VarFree}) {
    // MATLAB keeps what its objects need in a variable without a name.
    if (variable->class_type == MAT_C_CHAR || variable->name == nullptr || *variable->name == 0) continue;
    const Shape shape = shape_of(*variable);
    const bool is_one = std::ranges::count(shape, 1) == std::ssize(shape) || std::ranges::count(shape, 0) > 0;
    if (is_numeric(*variable) && is_one) continue;
    arrays.push_back({variable->name,
                      is_numeric(*variable)
                          ? ""
                          : "is a structure, a cell, an object or sparse; save the state as a full array of its own"});
    if (!variables.emplace(arrays.back().name, std::move(variable)).second)
      refuse("it has two variables called {}", text::quote(arrays.back().name));
  }
  require_no_fault();
  return read_named(arrays, options.dataset,
                    [&](const std::string& name) { return grid_of(file.get(), *variables.at(name)); });
}

}  // namespace mfss::formats
