#include "host/formats/file_bytes.hpp"

#include <zlib.h>

#include <algorithm>
#include <cerrno>
#include <fstream>
#include <system_error>

#include "host/formats/npy_length.hpp"
#include "host/formats/readers.hpp"

namespace mfss::formats {
namespace {

constexpr std::size_t kPiece = std::size_t{1} << 17U;

bool is_gzip(std::string_view bytes) { return bytes.starts_with("\x1f\x8b"); }

void check_length(std::size_t bytes, std::size_t limit) {
  const bool in_gib = limit >= std::size_t{1} << 30U;
  if (bytes > limit)
    refuse("it is too long; the limit is {} {}", limit >> (in_gib ? 30U : 20U), in_gib ? "GiB" : "MiB");
}

std::string read_within(const std::filesystem::path& path, const StartCheck& check, std::size_t limit) {
  std::error_code unknown;  // a pipe has no length
  if (std::filesystem::is_directory(path, unknown)) refuse("it is a folder, where a file is needed");
  const std::size_t length = std::filesystem::file_size(path, unknown);
  if (!unknown) check_length(length, limit);
  std::ifstream file(path, std::ios::binary);
  std::string bytes;
  while (file) {
    const std::size_t before = bytes.size();
    check_length(before, limit);
    if (before == kPiece && !is_gzip(bytes)) check(bytes);
    if (before == kPiece && !unknown) bytes.reserve(length + kPiece);
    bytes.resize(before + kPiece);
    file.read(&bytes[before], kPiece);
    bytes.resize(before + file.gcount());
  }
  if (!file.eof()) refuse("it cannot be read: {}", std::generic_category().message(errno));
  return bytes;
}

/// Gives a gzip file's contents in pieces, which are full but for the last.
class Inflater {
 public:
  explicit Inflater(std::string_view bytes) : bytes_(bytes) {
    if (inflateInit2(&stream_, MAX_WBITS + 16) != Z_OK) throw std::bad_alloc();
  }
  /// Goes on from the same place.
  Inflater(const Inflater& other) : bytes_(other.bytes_), taken_(other.taken_), ended_(other.ended_) {
    if (inflateCopy(&stream_, const_cast<z_stream*>(&other.stream_)) != Z_OK) throw std::bad_alloc();
  }
  Inflater& operator=(const Inflater&) = delete;
  ~Inflater() { inflateEnd(&stream_); }

  /// Empty at the end.
  std::string_view next() {
    stream_.next_out = reinterpret_cast<Bytef*>(piece_.data());
    stream_.avail_out = kPiece;
    while (stream_.avail_out > 0 && !ended_) {
      stream_.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(bytes_.data() + taken_));
      stream_.avail_in = std::min(bytes_.size() - taken_, kPiece);
      const int status = inflate(&stream_, Z_NO_FLUSH);
      taken_ = reinterpret_cast<char*>(stream_.next_in) - bytes_.data();
      if (status == Z_BUF_ERROR) refuse("its gzip stream is cut short");
      if (status != Z_OK && status != Z_STREAM_END) refuse("its gzip stream is damaged");
      if (status != Z_STREAM_END) continue;
      ended_ = bytes_.find_first_not_of('\0', taken_) == std::string::npos;
      inflateReset(&stream_);  // files that were joined with cat
    }
    return std::string_view(piece_).substr(0, kPiece - stream_.avail_out);
  }

  [[nodiscard]] std::size_t taken() const { return taken_; }

 private:
  std::string_view bytes_;
  z_stream stream_{};
  std::string piece_ = std::string(kPiece, '\0');
  std::size_t taken_ = 0;
  bool ended_ = false;
};

// Measured numbers shrink to a third or so, and a state that is mostly zeros to a hundredth. A file that grows more
// could fill the memory before any limit was reached. So beyond a harmless length, one that grows much is measured
// before it is kept, and one that grows like mere padding must have a header that gives its length.
constexpr std::size_t kHarmlessLength = std::size_t{128} << 20U, kUsualGrowth = 20, kMostGrowth = 200;

std::string unpacked_within(std::string bytes, const StartCheck& check, std::size_t limit) {
  if (!is_gzip(bytes)) return bytes;
  Inflater inflater(bytes);
  std::string result(inflater.next());
  if (result.size() < kPiece) return result;
  check(result);
  const std::size_t claimed = is_npy(result) ? npy_length(result) : 0;
  check_length(claimed, limit);
  // A gzip stream ends with its unpacked length, modulo 2³², lowest byte first.
  std::uint32_t stated = 0;
  for (std::size_t i = 1; i <= 4; ++i) stated = stated << 8U | static_cast<unsigned char>(bytes[bytes.size() - i]);
  const bool length_is_known = claimed > 0 && stated == static_cast<std::uint32_t>(claimed);
  const auto check_so_far = [&](std::size_t length, const Inflater& source) {
    check_length(length, limit);
    if (claimed > 0 && length > claimed)
      refuse("it is too long: its .npy header gives {} bytes, and more follow", claimed);
    if (!length_is_known && length > kHarmlessLength && length / kMostGrowth > source.taken()) {
      refuse(
          "it is too long; the limit is {} MiB for a file that grows over {} times when it is unpacked. If it is "
          "sound, unpack it first",
          kHarmlessLength >> 20U, kMostGrowth);
    }
  };
  bool measured = false;
  for (std::string_view piece; !(piece = inflater.next()).empty(); result += piece) {
    std::size_t length = result.size() + piece.size();
    check_so_far(length, inflater);
    if (measured || length <= kHarmlessLength || length / kUsualGrowth <= inflater.taken()) continue;
    Inflater rest(inflater);
    for (std::size_t more = 0; (more = rest.next().size()) > 0;) check_so_far(length += more, rest);
    result.reserve(length);
    measured = true;
  }
  return result;
}

}  // namespace

std::string read_bytes(const std::filesystem::path& path, const StartCheck& check) {
  return read_within(path, check, kLongestFile);
}

std::string unpacked(std::string bytes, const StartCheck& check) {
  return unpacked_within(std::move(bytes), check, kLongestFile);
}

std::string read_unpacked(const std::filesystem::path& path, std::size_t limit) {
  const StartCheck any = [](std::string_view) {};
  return unpacked_within(read_within(path, any, limit), any, limit);
}

}  // namespace mfss::formats
