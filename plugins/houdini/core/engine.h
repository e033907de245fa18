// The cxx bridge, and the few types that every file of this layer shares. Nothing under core/ knows of Houdini.
#pragma once

#include <array>
#include <cstdint>
#include <stdexcept>
#include <string>

#include "outpour-ffi/src/bridge/mod.rs.h"
#include "rust/cxx.h"

namespace outpour::houdini {

using Vector = std::array<double, 3>;

// An error whose text is for the artist.
struct Failure : std::runtime_error {
    using std::runtime_error::runtime_error;
};

struct Cancelled : Failure {
    Cancelled() : Failure("The simulation was interrupted") {}
};

inline void poll(Progress& progress, double done) {
    if (!progress.keep_going(done)) throw Cancelled();
}

template <typename Items>
rust::Slice<const typename Items::value_type> slice(const Items& items) {
    return {items.data(), items.size()};
}

inline rust::Slice<const std::uint8_t> bytes(const std::string& text) {
    return {reinterpret_cast<const std::uint8_t*>(text.data()), text.size()};
}

// cxx's own conversion is built for one ABI of std::string, which need not be Houdini's.
inline std::string text(const rust::String& string) {
    return {string.data(), string.size()};
}

inline std::string text(const Bytes& bytes) {
    const auto data = bytes.data();
    return {reinterpret_cast<const char*>(data.data()), data.size()};
}

} // namespace outpour::houdini
