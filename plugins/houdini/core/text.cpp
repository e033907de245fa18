#include "text.h"

#include <cmath>
#include <cstdio>
#include <locale>
#include <sstream>

namespace outpour::houdini {

std::string toml_number(double number) {
    if (!std::isfinite(number)) return std::isnan(number) ? "nan" : number > 0 ? "inf" : "-inf";
    std::stringstream stream;
    stream.imbue(std::locale::classic());
    // Messages quote these, so 0.1 should not become 0.10000000000000001.
    stream.precision(15);
    stream << number;
    if (double read = 0; stream >> read && read == number) return stream.str();
    stream.clear();
    stream.str("");
    stream.precision(17);
    stream << number;
    return stream.str();
}

std::string toml_string(const std::string& text) {
    std::string quoted = "\"";
    for (const unsigned char letter : text) {
        char escape[8];
        std::snprintf(escape, sizeof escape, "\\u%04X", letter);
        const bool is_plain = letter >= ' ' && letter != '"' && letter != '\\' && letter != 0x7f;
        quoted += is_plain ? std::string(1, static_cast<char>(letter)) : escape;
    }
    return quoted + '"';
}

std::string toml_list(const std::vector<std::string>& items) {
    return '[' + join(items, ", ") + ']';
}

std::string toml_vector(const std::array<double, 3>& vector) {
    return toml_list({toml_number(vector[0]), toml_number(vector[1]), toml_number(vector[2])});
}

std::string join(const std::vector<std::string>& parts, const std::string& between) {
    std::string whole;
    for (const std::string& part : parts) whole += (&part == parts.data() ? "" : between) + part;
    return whole;
}

std::vector<std::string> lines(const std::string& text) {
    std::vector<std::string> found;
    std::istringstream stream(text);
    for (std::string line; std::getline(stream, line);) found.push_back(line);
    return found;
}

} // namespace outpour::houdini
