#include "host/formats/file_bytes.hpp"

#include <zlib.h>

#include <algorithm>
#include <cerrno>
#include <fstream>
#include <memory>
#include <system_error>

#include "host/formats/grid.hpp"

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

std::string unpacked_within(std::string bytes, const StartCheck& check, std::size_t limit) {
  if (!is_gzip(bytes)) return bytes;
  z_stream stream{};
  if (inflateInit2(&stream, MAX_WBITS + 16) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, decltype(&inflateEnd)> end(&stream, inflateEnd);
  std::string result;
  bool checked = false;
  for (std::size_t taken = 0;;) {
    const std::size_t before = result.size();
    check_length(before, limit);
    if (before >= kPiece && !checked) check(result);
    checked = before >= kPiece;
    result.resize(before + kPiece);
    stream.next_in = reinterpret_cast<Bytef*>(bytes.data() + taken);
    stream.avail_in = std::min(bytes.size() - taken, kPiece);
    stream.next_out = reinterpret_cast<Bytef*>(&result[before]);
    stream.avail_out = kPiece;
    const int status = inflate(&stream, Z_NO_FLUSH);
    taken = reinterpret_cast<char*>(stream.next_in) - bytes.data();
    result.resize(result.size() - stream.avail_out);
    if (status == Z_BUF_ERROR) refuse("its gzip stream is cut short");
    if (status != Z_OK && status != Z_STREAM_END) refuse("its gzip stream is damaged");
    if (status != Z_STREAM_END) continue;
    if (bytes.find_first_not_of('\0', taken) == std::string::npos) return result;
    inflateReset(&stream);  // files that were joined with cat
  }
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
