// Reads the keys of the model, which are those of the built-in network.
#pragma once

#include <cmath>
#include <nlohmann/json.hpp>
#include <regex>
#include <set>
#include <stdexcept>
#include <string>
#include <vector>

using Json = nlohmann::json;
using Names = std::vector<std::string>;

// A table that refuses the keys that nobody asked for.
class Keys {
  public:
    Keys(const Json& table, std::string subject) : table(table), subject(std::move(subject)) {
        if (!table.is_object()) throw std::runtime_error(this->subject + " must be a table");
    }

    template <class T> T get(const std::string& key, T otherwise) {
        asked.insert(key);
        try {
            return table.value(key, otherwise);
        } catch (const Json::exception&) {
            throw wrong(key, "of another type");
        }
    }

    double number(const std::string& key, double otherwise, double least, double most) {
        double found = get(key, otherwise);
        if (!(found >= least && found <= most)) throw wrong(key, "from " + Json(least).dump() + " to " + Json(most).dump());
        return found;
    }

    // The items of a list. Any other value counts as a list of one.
    Json items(const std::string& key) {
        asked.insert(key);
        if (!table.contains(key)) throw std::runtime_error(subject + " needs the key `" + key + "`");
        return table[key].is_array() ? table[key] : Json::array({table[key]});
    }

    Names names(const std::string& key) {
        Names all;
        for (const Json& item : items(key)) {
            if (!item.is_string()) throw wrong(key, "text");
            expand(item, all);
        }
        if (all.empty()) throw wrong(key, "at least one name");
        return all;
    }

    std::runtime_error wrong(const std::string& key, const std::string& what) const {
        return std::runtime_error("`" + key + "` of " + subject + " must be " + what + ", not " + table.value(key, Json()).dump());
    }

    void finish() const {
        for (const auto& entry : table.items())
            if (!asked.count(entry.key())) throw std::runtime_error(subject + " has no key `" + entry.key() + "`");
    }

  private:
    // Writes out ranges such as {1..11}. Of several, the last counts fastest.
    static void expand(const std::string& name, Names& all) {
        static const std::regex range(R"(\{(\d{1,9})\.\.(\d{1,9})\})");
        if (all.size() >= 100000 || name.size() > 1000) throw std::runtime_error("too many or too long names");
        std::smatch found;
        if (!std::regex_search(name, found, range)) return all.push_back(name);
        for (int number = std::stoi(found[1]); number <= std::stoi(found[2]); ++number)
            expand(found.prefix().str() + std::to_string(number) + found.suffix().str(), all);
    }

    const Json& table;
    std::string subject;
    std::set<std::string> asked;
};

// The name that goes with place `index` of `count`. A single name goes with all.
inline const std::string& paired(const Names& names, size_t index, size_t count) {
    if (names.size() != 1 && names.size() != count)
        throw std::runtime_error("cannot pair " + std::to_string(names.size()) + " names with " + std::to_string(count));
    return names[index % names.size()];
}
