// A node's parameters, made from the engine's schema.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "engine.h"

namespace outpour::houdini {

enum class Node { Sop, Dop };

// What an input is for. These are the SOP's inputs, in order.
enum Role { Liquid, Sources, Colliders, Sinks, Details, Forces, Bodies };
constexpr std::array<Role, 7> ROLES = {Liquid, Sources, Colliders, Sinks, Details, Forces, Bodies};
constexpr std::array<const char*, 7> ROLE_KEYS = {"fluid", "inflow", "collider", "outflow", "detail", "force", "body"};
constexpr std::array<const char*, 7> ROLE_LABELS = {"Liquid",         "Sources", "Colliders", "Sinks",
                                                    "Detail Regions", "Forces",  "Bodies"};

struct Value {
    Vector numbers{};
    std::string text{};
};

// Every parameter at one time, by token.
using Values = std::map<std::string, Value>;

struct Parameter {
    enum class Kind { Number, Integer, Triple, Toggle, Text, Menu, Button };

    Kind kind;
    std::string token, label, help;
    Value initial{};
    std::array<double, 2> limits{}, slider{};
    std::vector<std::string> choices{};
    // The parameter is greyed out unless all these toggles are on.
    std::vector<std::string> needs{};

    bool is_text() const { return kind == Kind::Text || kind == Kind::Menu; }
    bool is_whole() const { return kind == Kind::Integer || kind == Kind::Toggle; }
    int size() const { return kind == Kind::Triple ? 3 : 1; }
};

struct Tab {
    std::string label;
    std::vector<Parameter> parameters;
};

// A setting of the schema that has parameters.
struct Entry {
    Setting setting;
    // The whole dotted key, and its last part.
    std::string path, key;
    // The label with its tab, as messages name it.
    std::string title;
    std::string token;
    // The toggle that says whether an optional setting is given.
    std::string toggle;
    std::vector<Entry> entries;

    std::string choice_token(const std::string& choice) const;
};

class Parameters {
public:
    Parameters(Node node, rust::Slice<const Setting> schema);
    // A node's parameters, from the engine's own schema. They last as long as the program.
    static const Parameters& of(Node node);

    const std::vector<Tab>& tabs() const { return tabs_; }
    const std::vector<Entry>& entries() const { return entries_; }
    // The entry at a dotted key, or null if there is none.
    const Entry* find(const std::string& path) const;
    // The names of the primitive attributes that give one piece of an input its own settings.
    std::vector<std::string> attributes(Role role) const;

    template <typename Evaluate>
    Values evaluate(Evaluate value_of) const {
        Values values;
        for (const Tab& tab : tabs_)
            for (const Parameter& parameter : tab.parameters)
                if (parameter.kind != Parameter::Kind::Button) values[parameter.token] = value_of(parameter);
        return values;
    }

private:
    void add(Tab& tab, const Entry& entry, const std::string& prefix, std::vector<std::string> needs) const;

    Node node_;
    std::vector<Entry> entries_;
    std::vector<Tab> tabs_;
};

} // namespace outpour::houdini
