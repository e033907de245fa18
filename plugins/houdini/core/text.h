// Numbers and names as TOML, and text in parts.
#pragma once

#include <array>
#include <string>
#include <vector>

namespace outpour::houdini {

// A number as text that reads back as the same number, whatever the locale.
std::string toml_number(double number);
std::string toml_string(const std::string& text);
std::string toml_list(const std::vector<std::string>& items);
std::string toml_vector(const std::array<double, 3>& vector);

std::string join(const std::vector<std::string>& parts, const std::string& between);
std::vector<std::string> lines(const std::string& text);

} // namespace outpour::houdini
