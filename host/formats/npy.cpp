// NumPy's .npy, versions 1 to 3.
#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cmath>
#include <cstdint>

#include "host/formats/readers.hpp"
#include "host/text/words.hpp"

namespace mfss::formats {
namespace {

constexpr std::string_view kMagic = "\x93NUMPY";

struct NpyHeader {
  Shape shape;
  double (*convert)(const char*, bool) = nullptr;
  std::size_t width = 0;  ///< of a real number
  bool complex = false, big_endian = false, reversed = false;
  std::size_t end = 0;
};

template <typename T>
T load(const char* bytes, bool big_endian) {
  std::array<char, sizeof(T)> raw{};
  std::copy_n(bytes, sizeof(T), raw.begin());
  if (big_endian != (std::endian::native == std::endian::big)) std::ranges::reverse(raw);
  return std::bit_cast<T>(raw);
}

template <typename T>
double number(const char* bytes, bool big_endian) {
  return static_cast<double>(load<T>(bytes, big_endian));
}

double half(const char* bytes, bool big_endian) {
  const int bits = load<std::uint16_t>(bytes, big_endian);
  const int exponent = bits >> 10 & 31;
  const int fraction = bits & 1023;
  if (exponent == 31) return fraction == 0 ? INFINITY : NAN;
  return (bits >> 15 == 0 ? 1 : -1) * std::ldexp(exponent == 0 ? 2 * fraction : 1024 + fraction, exponent - 25);
}

/// What follows the key in the header's dictionary.
std::string_view value_of(std::string_view dictionary, std::string_view key) {
  const std::size_t colon = dictionary.find(':', dictionary.find(key));
  if (colon == std::string_view::npos) refuse("its .npy header lacks {}", key);
  return text::trim(dictionary.substr(colon + 1));
}

void read_type(std::string_view value, NpyHeader& header) {
  struct Type {
    std::string_view code;
    std::size_t width;
    double (*convert)(const char*, bool);
  };
  static constexpr std::array<Type, 14> kTypes{{{"f2", 2, half},
                                                {"f4", 4, number<float>},
                                                {"f8", 8, number<double>},
                                                {"c8", 4, number<float>},
                                                {"c16", 8, number<double>},
                                                {"i1", 1, number<std::int8_t>},
                                                {"i2", 2, number<std::int16_t>},
                                                {"i4", 4, number<std::int32_t>},
                                                {"i8", 8, number<std::int64_t>},
                                                {"u1", 1, number<std::uint8_t>},
                                                {"u2", 2, number<std::uint16_t>},
                                                {"u4", 4, number<std::uint32_t>},
                                                {"u8", 8, number<std::uint64_t>},
                                                {"b1", 1, number<std::uint8_t>}}};
  const std::string_view quoted = value.substr(0, value.find_first_of("'\"", 1));
  for (const Type& type : kTypes) {
    if (quoted.size() < 3 || quoted.substr(2) != type.code || quoted.find_first_of("<>|=") != 1) continue;
    header.convert = type.convert;
    header.width = type.width;
    header.complex = type.code[0] == 'c';
    header.big_endian = quoted[1] == '>';
    return;
  }
  refuse("its type {} is not one that can be read; save it as float64 or complex128",
         text::quote(value.substr(0, value.find(','))));
}

Shape read_shape(std::string_view value) {
  const std::size_t close = value.find(')');
  if (!value.starts_with('(') || close == std::string_view::npos) refuse("the shape in its .npy header is not valid");
  Shape shape;
  for (std::string_view side : text::split(value.substr(1, close - 1), ',')) {
    if (side.ends_with('L')) side.remove_suffix(1);  // Python 2
    if (side.empty()) continue;
    const auto [end, error] = std::from_chars(side.data(), side.data() + side.size(), shape.emplace_back(SIZE_MAX));
    if (error == std::errc::invalid_argument || end != side.data() + side.size())
      refuse("the shape in its .npy header is not valid");
  }
  return shape;
}

NpyHeader read_header(std::string_view bytes) {
  constexpr std::size_t kLongestHeader = 65'535;
  if (bytes.size() < 12) refuse("it is cut short, within its .npy header");
  const int version = static_cast<unsigned char>(bytes[6]);
  if (version < 1 || version > 3) refuse("it has .npy version {}; versions 1 to 3 can be read", version);
  const std::size_t start = version == 1 ? 10 : 12;
  const std::size_t length =
      version == 1 ? load<std::uint16_t>(&bytes[8], false) : load<std::uint32_t>(&bytes[8], false);
  if (length > kLongestHeader) refuse("its .npy header is not valid");
  if (start + length > bytes.size()) refuse("it is cut short, within its .npy header");
  const std::string_view dictionary = bytes.substr(start, length);
  NpyHeader header{.shape = read_shape(value_of(dictionary, "shape")), .end = start + length};
  read_type(value_of(dictionary, "descr"), header);
  // Nothing that is measured depends on the order of the axes, so the numbers stay as they lie.
  header.reversed = value_of(dictionary, "fortran_order").starts_with("True");
  if (header.reversed) std::ranges::reverse(header.shape);
  return header;
}

}  // namespace

bool is_npy(std::string_view bytes) { return bytes.starts_with(kMagic); }

Shape npy_shape(std::string_view bytes) { return read_header(bytes).shape; }

std::size_t npy_length(std::string_view start) {
  const NpyHeader header = read_header(start);
  return header.end + checked_sites(header.shape) * (header.complex ? 2 : 1) * header.width;
}

Grid read_npy(std::string_view bytes) {
  const NpyHeader header = read_header(bytes);
  const std::size_t count = checked_sites(header.shape) * (header.complex ? 2 : 1);
  bytes.remove_prefix(header.end);
  if (bytes.size() != count * header.width) {
    refuse("it {}: a grid of {} takes {} bytes, and {} follow its header",
           bytes.size() < count * header.width ? "is cut short" : "holds more than one array", name_of(header.shape),
           count * header.width, bytes.size());
  }
  Grid grid{header.shape, std::vector<double>(count), header.complex, {}, header.reversed};
  for (std::size_t i = 0; i < count; ++i) grid.values[i] = header.convert(&bytes[i * header.width], header.big_endian);
  return grid;
}

}  // namespace mfss::formats
