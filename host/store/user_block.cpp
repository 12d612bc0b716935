#include "host/store/user_block.hpp"

#include <fmt/format.h>
#include <zlib.h>

namespace mfss::user_block {

std::uint32_t checksum(std::span<const std::byte> bytes, std::uint32_t so_far) {
  return bytes.empty() ? so_far : crc32_z(so_far, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
}

std::string first_line(std::string_view rest) {
  return fmt::format("{} {:08x} {:08x}\n", kFormat, kFirstLine + rest.size(), checksum(std::as_bytes(std::span(rest))));
}

}  // namespace mfss::user_block
