// MATLAB's .mat of versions 5 to 7 ("MAT-File Format", chapter 1), through matio.
//
// matio trusts the lengths in a file, and fills what is cut off with zeros. So the file is first taken apart into its
// variables and their lengths are checked, and matio decodes the one that is wanted.
#include <matio.h>
#include <sys/mman.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstdio>
#include <map>
#include <memory>
#include <numeric>
#include <system_error>

#include "host/formats/arrays.hpp"
#include "host/formats/file_bytes.hpp"
#include "host/text/words.hpp"

namespace mfss::formats {
namespace {

constexpr std::size_t kMatHeader = 128;

struct Element {
  std::uint32_t type = 0;
  std::string_view data, whole;
};

class Elements {
 public:
  Elements(std::string_view bytes, bool big_endian) : rest_(bytes), big_endian_(big_endian) {}

  [[nodiscard]] bool empty() const { return rest_.empty(); }

  [[nodiscard]] std::uint32_t word(std::string_view bytes, std::size_t number) const {
    if (bytes.size() < 4 * (number + 1)) refuse("it is cut short or damaged");
    std::uint32_t value = 0;
    for (std::size_t i = 0; i < 4; ++i)
      value = value << 8U | static_cast<unsigned char>(bytes[4 * number + (big_endian_ ? i : 3 - i)]);
    return value;
  }

  /// Up to four bytes may share the tag. All but compressed elements are padded to eight bytes.
  Element take() {
    const std::uint32_t first = word(rest_, 0);
    const bool small = first >> 16U != 0;
    const std::size_t start = small ? 4 : 8;
    const std::size_t length = small ? first >> 16U : word(rest_, 1);
    if (start + length > rest_.size() || (small && length > 4)) refuse("it is cut short or damaged");
    const std::uint32_t type = first & 0xffffU;
    const Element element{type, rest_.substr(start, length), rest_.substr(0, start + length)};
    rest_.remove_prefix(
        std::min(rest_.size(), type == MAT_T_COMPRESSED ? start + length : (start + length + 7) / 8 * 8));
    return element;
  }

 private:
  std::string_view rest_;
  bool big_endian_;
};

/// No more than about `most` bytes; if the stream holds fewer, its checksum is verified.
std::string inflated(std::string_view bytes, std::size_t most) {
  constexpr std::size_t kStep = 1 << 16U;
  z_stream stream{};
  if (inflateInit(&stream) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, decltype(&inflateEnd)> end(&stream, inflateEnd);
  stream.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(bytes.data()));
  stream.avail_in = bytes.size();
  std::string result;
  for (int status = Z_OK; status != Z_STREAM_END && result.size() < most;) {
    result.resize(result.size() + kStep);
    stream.next_out = reinterpret_cast<Bytef*>(&result[result.size() - kStep]);
    stream.avail_out = kStep;
    status = inflate(&stream, Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END) refuse("a compressed variable is cut short or damaged");
    result.resize(result.size() - stream.avail_out);
  }
  return result;
}

struct Variable {
  /// From the contents of a matrix element, of which the start is enough. Leaves `parts` at the values.
  explicit Variable(Elements& parts) {
    const Element flags = parts.take();
    kind = parts.word(flags.data, 0) & 0xffU;
    complex = (parts.word(flags.data, 0) & MAT_F_COMPLEX) != 0;
    const Element sides = parts.take();
    if (kind == MAT_C_OPAQUE) {  // an object, which has its name here
      name = sides.data;
      return;
    }
    const Element label = parts.take();
    if (flags.type != MAT_T_UINT32 || flags.data.size() != 8 || sides.type != MAT_T_INT32 || sides.data.size() < 8 ||
        sides.data.size() % 4 != 0 || label.type != MAT_T_INT8)
      refuse("it is damaged: a variable has no valid header");
    for (std::size_t i = sides.data.size() / 4; i > 0; --i) shape.push_back(parts.word(sides.data, i - 1));
    name = label.data;
  }

  [[nodiscard]] bool is_numeric() const { return kind >= MAT_C_DOUBLE && kind <= MAT_C_UINT64; }

  std::uint32_t kind = 0;
  bool complex = false;
  Shape shape;  ///< reversed, since MATLAB's first index runs fastest
  std::string name;
};

template <typename T>
double value_at(const void* values, std::size_t i) {
  return static_cast<double>(static_cast<const T*>(values)[i]);
}

/// matio opens files by name only.
std::unique_ptr<matvar_t, decltype(&Mat_VarFree)> decoded(std::string_view header, std::string_view matrix) {
#ifdef __linux__
  std::FILE* made = fdopen(memfd_create("mfss.mat", MFD_CLOEXEC), "w+");
#else
  std::FILE* made = std::tmpfile();
#endif
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> copy(made, std::fclose);
  for (const std::string_view part : {header, matrix}) {
    if (!copy || std::fwrite(part.data(), 1, part.size(), made) != part.size() || std::fflush(made) != 0)
      throw std::system_error(errno, std::generic_category(), "cannot make a temporary copy of a .mat file");
  }
  if (std::fseek(made, 0, SEEK_SET) != 0)
    throw std::system_error(errno, std::generic_category(), "cannot read a copy of a .mat file");
  const std::unique_ptr<mat_t, decltype(&Mat_Close)> file(
      Mat_Open(fmt::format("/dev/fd/{}", fileno(made)).c_str(), MAT_ACC_RDONLY), Mat_Close);
  return {file ? Mat_VarReadNext(file.get()) : nullptr, Mat_VarFree};
}

Grid read_variable(std::string_view header, const Element& matrix, bool big_endian) {
  Elements parts(matrix.data, big_endian);
  const Variable variable(parts);
  const std::size_t sites = checked_sites(variable.shape);
  for (int part = 0; part < (variable.complex ? 2 : 1); ++part) {
    // By the type in which the numbers are stored, which may be narrower than their class.
    constexpr std::array<std::size_t, 14> kWidths{0, 1, 1, 2, 2, 4, 4, 4, 0, 8, 0, 0, 8, 8};
    const Element values = parts.take();
    if (values.type >= kWidths.size() || kWidths[values.type] == 0 ||
        values.data.size() != sites * kWidths[values.type])
      refuse("it is damaged: the values of {} do not fit its size", text::quote(variable.name));
  }
  const auto read = decoded(header, matrix.whole);
  if (!read || read->data == nullptr || static_cast<std::uint32_t>(read->class_type) != variable.kind ||
      read->nbytes != sites * Mat_SizeOfClass(read->class_type))
    refuse("its variable {} cannot be decoded", text::quote(variable.name));
  constexpr std::array kByClass{value_at<double>,       value_at<float>,         value_at<std::int8_t>,
                                value_at<std::uint8_t>, value_at<std::int16_t>,  value_at<std::uint16_t>,
                                value_at<std::int32_t>, value_at<std::uint32_t>, value_at<std::int64_t>,
                                value_at<std::uint64_t>};
  const auto value = kByClass.at(variable.kind - MAT_C_DOUBLE);
  const auto* both = static_cast<const mat_complex_split_t*>(read->data);
  Grid grid{.shape = variable.shape, .complex = variable.complex, .reversed = true};
  for (std::size_t i = 0; i < sites; ++i) {
    grid.values.push_back(value(variable.complex ? both->Re : read->data, i));
    if (variable.complex) grid.values.push_back(value(both->Im, i));
  }
  return grid;
}

}  // namespace

Grid read_mat(std::string_view bytes, const ReadOptions& options) {
  using namespace std::string_view_literals;
  const std::string_view header = bytes.substr(0, kMatHeader);
  const bool big_endian = header.ends_with("\1\0MI"sv);
  if (header.size() < kMatHeader || (!big_endian && !header.ends_with("\0\1IM"sv)))
    refuse("it is a .mat file that is cut short or damaged");
  std::vector<NamedArray> arrays;
  std::map<std::string, Element> stored;
  std::map<std::string, std::size_t> lengths;
  for (Elements elements(bytes.substr(kMatHeader), big_endian); !elements.empty();) {
    const Element element = elements.take();
    const std::string start =
        element.type == MAT_T_COMPRESSED ? inflated(element.data, 1) : std::string(element.whole.substr(0, 1 << 16U));
    if (elements.word(start, 0) != MAT_T_MATRIX || start.size() < 8)
      refuse("it is damaged: it holds something that is no variable");
    Elements parts(std::string_view(start).substr(8), big_endian);
    const Variable variable(parts);
    const bool is_one = std::ranges::count(variable.shape, 1) == std::ssize(variable.shape) ||
                        std::ranges::count(variable.shape, 0) > 0;
    // MATLAB keeps what its objects need in a variable without a name.
    if (variable.kind == MAT_C_CHAR || variable.name.empty() || (variable.is_numeric() && is_one)) continue;
    arrays.push_back({variable.name,
                      variable.is_numeric()
                          ? ""
                          : "is a structure, a cell, an object or sparse; save the state as a full array of its own"});
    // Sixteen bytes a value at most, and a header. Reading refuses a variable with too many values by its start.
    const double values = std::accumulate(variable.shape.begin(), variable.shape.end(), 1.0, std::multiplies());
    lengths[variable.name] = (values > kMostSites ? 0 : 16 * static_cast<std::size_t>(values)) + (1U << 16U);
    if (!stored.emplace(variable.name, element).second)
      refuse("it has two variables called {}", text::quote(variable.name));
  }
  return read_named(arrays, options.dataset, [&](const std::string& name) {
    const Element& element = stored.at(name);
    if (element.type != MAT_T_COMPRESSED) return read_variable(header, element, big_endian);
    const std::string whole = inflated(element.data, lengths.at(name));
    return read_variable(header, Elements(whole, big_endian).take(), big_endian);
  });
}

}  // namespace mfss::formats
