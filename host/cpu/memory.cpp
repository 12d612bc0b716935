#include "host/cpu/memory.hpp"

#include <sys/mman.h>

#include <memory>
#include <new>

namespace mfss::cpu {
namespace {
constexpr std::size_t kHugePage = std::size_t{2} << 20U;
}

LargeArray::LargeArray(std::size_t bytes)
    : mapped_bytes_(bytes + 2 * kHugePage),
      mapping_(mmap(nullptr, mapped_bytes_, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)),
      data_(mapping_) {
  if (mapping_ == MAP_FAILED) throw std::bad_alloc();
  std::size_t room = mapped_bytes_;
  std::align(kHugePage, bytes, data_, room);
#ifdef MADV_HUGEPAGE
  madvise(data_, room, MADV_HUGEPAGE);  // only advice: small pages work too
#endif
}

void LargeArray::release(void* first, std::size_t bytes) {
  if (std::align(kHugePage, kHugePage, first, bytes) != nullptr)
    madvise(first, bytes / kHugePage * kHugePage, MADV_DONTNEED);
}

LargeArray::~LargeArray() { munmap(mapping_, mapped_bytes_); }

}  // namespace mfss::cpu
