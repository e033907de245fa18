#include "liquids.h"

#include <algorithm>
#include <set>

#include "text.h"

namespace outpour::houdini {
namespace {

std::string lower_case(std::string name) {
    for (char& letter : name)
        if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter - 'A' + 'a');
    return name;
}

} // namespace

// Those of a group's name. A pattern needs no quotes for them, and they sort here just as they do in the engine.
bool is_name_letter(char letter) {
    const auto is_within = [&](char first, char last) { return first <= letter && letter <= last; };
    return is_within('a', 'z') || is_within('A', 'Z') || is_within('0', '9') || letter == '_';
}

std::string name_or_default(const std::string& given, int instance) {
    return !given.empty() ? given : instance == 0 ? "liquid" : "liquid" + std::to_string(instance);
}

std::string liquid_title(const std::string& name) {
    return LIQUIDS_LABEL + (" (" + toml_string(name) + ')');
}

std::vector<Material> read_liquids(const Values& values) {
    std::vector<Material> liquids;
    std::set<std::string> names;
    for (int instance = 0; instance == 0 || instance <= values.at("liquids").numbers[0]; ++instance) {
        const std::string number = std::to_string(instance);
        const std::string prefix = instance == 0 ? "liquid_" : "liquids" + number + '_';
        const std::string name = name_or_default(values.at(prefix + "name").text, instance);
        const std::string title = (instance == 0 ? MATERIAL_LABEL : LIQUIDS_LABEL + (' ' + number)) + " > Name: ";
        if (!std::all_of(name.begin(), name.end(), is_name_letter))
            throw Failure(title + toml_string(name) + " cannot be a name; use only A to Z, a to z, digits and _");
        if (!names.insert(name).second)
            throw Failure(title + "another liquid is called " + toml_string(name) + " too; rename one");
        liquids.push_back({name, values.at(prefix + "preset").text, instance});
    }
    std::sort(liquids.begin() + 1, liquids.end(), [](const Material& a, const Material& b) {
        return std::pair{lower_case(a.name), a.name} < std::pair{lower_case(b.name), b.name};
    });
    return liquids;
}

} // namespace outpour::houdini
