// Parameter templates. Like Houdini's, they only point at their names, defaults and menus.
#pragma once

#include <map>
#include <memory>
#include <vector>

#include "stand_in_base.h"

enum PRM_Type {
    PRM_LIST_TERMINATOR,
    PRM_FLT_J,
    PRM_INT_J,
    PRM_XYZ_J,
    PRM_TOGGLE,
    PRM_STRING,
    PRM_CALLBACK,
    PRM_SWITCHER,
    multiparm_type
};
enum PRM_MultiType { PRM_MULTITYPE_LIST };
enum PRM_RangeFlag { PRM_RANGE_UI, PRM_RANGE_RESTRICTED };
enum PRM_ChoiceListType { PRM_CHOICELIST_SINGLE, PRM_CHOICELIST_REPLACE };
enum PRM_ConditionalType { PRM_CONDTYPE_DISABLE };

struct PRM_Name {
    explicit PRM_Name(const char* token = nullptr, const char* label = nullptr) : token(token), label(label) {}

    // Unlike the constructor, these keep a copy.
    void setToken(const char* text) { token = copied(text, own_token); }
    void setLabel(const char* text) { label = copied(text, own_label); }

    const char *token, *label;

private:
    static const char* copied(const char* text, std::shared_ptr<std::string>& own) {
        return text ? (own = std::make_shared<std::string>(text))->c_str() : nullptr;
    }

    std::shared_ptr<std::string> own_token, own_label;
};

struct PRM_Default {
    explicit PRM_Default(fpreal number, const char* text = nullptr) : number(number), text(text) {}

    fpreal number;
    const char* text;
};

struct PRM_Range {
    PRM_Range(PRM_RangeFlag, fpreal low, PRM_RangeFlag, fpreal high) : low(low), high(high) {}

    fpreal low, high;
};

struct PRM_SpareData {
    static PRM_SpareData multiStartOffsetOne;
};
inline PRM_SpareData PRM_SpareData::multiStartOffsetOne;

struct PRM_Parm;
// It is given the node, and room for so many items.
using PRM_ChoiceGenFunc = void (*)(void*, PRM_Name*, int, const PRM_SpareData*, const PRM_Parm*);

struct PRM_ChoiceList {
    PRM_ChoiceList(PRM_ChoiceListType, PRM_Name* items) : items(items) {}
    PRM_ChoiceList(PRM_ChoiceListType, PRM_ChoiceGenFunc generate) : generate(generate) {}

    PRM_Name* items = nullptr;
    PRM_ChoiceGenFunc generate = nullptr;
};

struct PRM_Conditional {
    PRM_Conditional(const char* text, PRM_ConditionalType) : text(text) {}

    const char* text;
};

struct PRM_Template;
using PRM_Callback = int (*)(void*, int, fpreal, const PRM_Template*);

struct PRM_Template {
    explicit PRM_Template(PRM_Type type = PRM_LIST_TERMINATOR, int size = 1, PRM_Name* name = nullptr,
                          PRM_Default* defaults = nullptr, PRM_ChoiceList* menu = nullptr, PRM_Range* range = nullptr,
                          PRM_Callback callback = nullptr, PRM_SpareData* = nullptr, int = 1,
                          const char* help = nullptr, PRM_Conditional* condition = nullptr)
        : type(type), size(size), name(name), defaults(defaults), menu(menu), range(range), callback(callback),
          help(help), condition(condition) {}

    PRM_Template(PRM_MultiType, PRM_Template* members, fpreal, PRM_Name* name, PRM_Default* defaults, PRM_Range* range,
                 PRM_SpareData* spare, const char* help)
        : PRM_Template(multiparm_type, 1, name, defaults, nullptr, range, nullptr, spare, 1, help) {
        this->members = members;
        for (; members->type != PRM_LIST_TERMINATOR; ++members)
            stand_in::require(std::string(members->name->token).find('#') != std::string::npos,
                              "the token of a multiparm's member has a #");
    }

    PRM_Type type;
    int size;
    PRM_Name* name;
    PRM_Default* defaults;
    PRM_ChoiceList* menu;
    PRM_Range* range;
    PRM_Callback callback;
    const char* help;
    PRM_Conditional* condition;
    PRM_Template* members = nullptr;
};

namespace stand_in {

inline std::string instance_token(std::string token, int instance) {
    require(token.find('#') != std::string::npos, "an instance is named by a token with a #");
    return token.replace(token.find('#'), 1, std::to_string(instance));
}

// A node's parameters: the defaults, and what a test has set over them.
struct Settings {
    const PRM_Template& find(const std::string& token) const {
        const PRM_Template* found = templates;
        for (; found->type != PRM_LIST_TERMINATOR && found->name->token != token; ++found) {
            // A multiparm has only as many instances as its value says, from 1.
            const int count = found->members ? int(number(found->name->token, 0, 0, {multiparm_type})) : 0;
            for (int instance = 1; instance <= count; ++instance)
                for (const PRM_Template* member = found->members; member->type != PRM_LIST_TERMINATOR; ++member)
                    if (instance_token(member->name->token, instance) == token) return *member;
        }
        require(found->type != PRM_LIST_TERMINATOR, "a parameter that is used exists");
        return *found;
    }

    fpreal number(const std::string& token, int part, fpreal time, std::initializer_list<PRM_Type> types) const {
        const PRM_Template& parameter = find(token);
        bool fits = false;
        for (const PRM_Type type : types) fits = fits || parameter.type == type;
        require(fits && part < parameter.size, "a parameter is read as what it is");
        const auto set = numbers.find(token);
        return set == numbers.end() ? parameter.defaults[part].number
                                    : set->second(CH_Manager().getSample(time)).at(part);
    }

    std::string text(const std::string& token) const {
        require(find(token).type == PRM_STRING, "only a string parameter is read as text");
        return texts.count(token) ? texts.at(token) : find(token).defaults->text;
    }

    const PRM_Template* templates = nullptr;
    // By frame.
    std::map<std::string, std::function<std::vector<double>(double)>> numbers{};
    std::map<std::string, std::string> texts{};
};

} // namespace stand_in
