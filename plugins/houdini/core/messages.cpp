#include "messages.h"

#include <algorithm>
#include <cctype>

#include "liquids.h"

namespace outpour::houdini {
namespace {

const char* const KEY_LETTERS = "abcdefghijklmnopqrstuvwxyz0123456789_.";

// "collider.0.friction" as "collider.friction".
std::string without_numbers(const std::string& key) {
    std::string path;
    for (std::size_t start = 0, end = 0; start < key.size(); start = end + 1) {
        end = std::min(key.find('.', start), key.size());
        if (!std::isdigit(key[start])) path += (path.empty() ? "" : ".") + key.substr(start, end - start);
    }
    return path;
}

// The title of the parameter that a word names, or empty if the word is not the key of a setting.
std::string title(const Parameters& parameters, const std::string& word, bool is_marked) {
    if (!is_marked && word.find('.') == std::string::npos) return "";
    if (const Entry* entry = parameters.find(without_numbers(word))) return entry->title;
    for (const Entry& outer : parameters.entries())
        if (const Entry* entry = parameters.find(outer.path + '.' + word)) return text(entry->setting.label);
    return "";
}

// The title of a key such as "liquids.oil.density" that starts at `at`. `end` becomes the index just past the key.
std::string further_title(const Parameters& parameters, const std::string& message, std::size_t at, std::size_t& end) {
    const auto word_after = [&](std::size_t dot) {
        end = std::find_if_not(message.begin() + dot + 1, message.end(), is_name_letter) - message.begin();
        return message.substr(dot + 1, end - dot - 1);
    };
    const std::string liquid = liquid_title(word_after(message.find('.', at)));
    const std::size_t end_of_name = end;
    if (const Entry* entry = message[end] == '.' ? parameters.find("liquids." + word_after(end)) : nullptr)
        return liquid + " > " + text(entry->setting.label);
    end = end_of_name;
    return liquid;
}

// The index just past the quote that closes the one at `start`.
std::size_t end_of_quote(const std::string& text, std::size_t start) {
    std::size_t at = start + 1;
    while (at < text.size() && text[at] != '"') at += text[at] == '\\' ? 2 : 1;
    return std::min(at + 1, text.size());
}

} // namespace

std::string reworded(const Parameters& parameters, std::string message) {
    if (message.rfind("scene", 0) == 0 && message.find(": ") != std::string::npos)
        message.erase(0, message.find(": ") + 2);
    std::string result;
    for (std::size_t at = 0, end = 0; at < message.size(); at = end) {
        end = std::min(message.find_first_not_of(KEY_LETTERS, at), message.size());
        const std::string word = message.substr(at, end - at);
        if (message.compare(at, 5, " (\"\")") == 0) {
            end = at + 5;
        } else if (message.compare(at, 10, "`[liquid]`") == 0) {
            end = at + 10;
            result += MATERIAL_LABEL;
        } else if (word.rfind("liquids.", 0) == 0 && is_name_letter(message[at + 8])) {
            result += further_title(parameters, message, at, end);
        } else if (word.empty()) {
            // The artist's own names are in quotes, and stay as they are.
            end = message[at] == '"' ? end_of_quote(message, at) : at + 1;
            if (message[at] != '`') result += message.substr(at, end - at);
        } else if (word == "frame" && end + 1 < message.size() && std::isdigit(message[end + 1] & 0xff)) {
            // The engine counts substeps from the start, which are not the artist's frames.
            end = std::min(message.find_first_not_of("0123456789", end + 1), message.size());
            result += "this frame";
        } else {
            const bool is_marked = at == 0 ? message[end] == ':' : message[at - 1] == '`';
            const std::string name = title(parameters, word, is_marked);
            result += name.empty() ? word : name;
        }
    }
    if (!result.empty()) result[0] = static_cast<char>(std::toupper(result[0] & 0xff));
    return result;
}

} // namespace outpour::houdini
