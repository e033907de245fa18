#include "looks.h"

#include <map>

namespace outpour::houdini {

const Look& look_of(const std::string& preset) {
    static const Look plain{{1, 1, 1}, 0.1f, 1.333f, 0};
    static const std::map<std::string, Look> looks = {
        {"water", {{0.68, 0.9, 1}, 0.03f, 1.333f, 1}},
        {"milk", {{0.93, 0.91, 0.85}, 0.12f, 1.35f, 0}},
        {"oil", {{0.93, 0.85, 0.25}, 0.03f, 1.47f, 0.95f}},
        {"honey", {{1, 0.55, 0.06}, 0.05f, 1.49f, 0.8f}},
        {"chocolate", {{0.06, 0.018, 0.007}, 0.22f, 1.47f, 0}},
        {"mud", {{0.13, 0.08, 0.04}, 0.4f, 1.35f, 0}},
        {"ketchup", {{0.36, 0.012, 0.004}, 0.16f, 1.38f, 0}},
        {"toothpaste", {{0.72, 0.9, 0.88}, 0.3f, 1.42f, 0}},
        {"paint", {{0.92, 0.92, 0.92}, 0.2f, 1.45f, 0}},
        {"blood", {{0.13, 0.002, 0.003}, 0.07f, 1.36f, 0}},
        {"lava", {{1, 0.2, 0.02}, 0.6f, 1.5f, 0}},
        {"cream", {{0.93, 0.85, 0.66}, 0.2f, 1.37f, 0}},
    };
    const auto found = looks.find(preset);
    return found == looks.end() ? plain : found->second;
}

} // namespace outpour::houdini
