// A packet network in ns-3 as an external model of mecsyco. It links ns-3, which is under the GPL 2.0,
// and so is a program of its own.

#include <ns3/map-scheduler.h>

#include <iostream>
#include <memory>

#include "network.h"

// ns-3 does not say when its next event is, but its scheduler does.
class OpenScheduler : public ns3::MapScheduler {
  public:
    static ns3::TypeId GetTypeId() {
        static ns3::TypeId id = ns3::TypeId("OpenScheduler").SetParent<ns3::MapScheduler>().AddConstructor<OpenScheduler>();
        return id;
    }

    OpenScheduler() { current = this; }

    static int64_t nextEvent() { return current->IsEmpty() ? INT64_MAX : current->PeekNext().key.m_ts; }

  private:
    static inline OpenScheduler* current;
};

static int64_t now() { return ns3::Simulator::Now().GetNanoSeconds(); }

// Runs all events up to and including those at `time`.
static void advance(int64_t time) {
    do {
        ns3::Simulator::Stop(ns3::NanoSeconds(time - now()));
        ns3::Simulator::Run();
    } while (OpenScheduler::nextEvent() <= time);
}

class Artifact {
  public:
    Json answer(const Json& request) {
        std::string call = request.at("call");
        if (call == "describe") return describe(request.at("parameters"));
        if (!network) throw std::runtime_error("`describe` must come first");
        int64_t time = request.at("time");
        Json reply = Json::object();
        if (call == "init") {
            offset = now() - time;
        } else if (call == "external") {
            network->sendAfter(ns3::NanoSeconds(time + offset - now()), request.at("port"), request.at("value"));
            advance(time + offset);
        } else {
            advance(time + offset);
            reply = {{"outputs", std::exchange(network->outputs, Json::array())},
                     {"events", std::exchange(network->events, Json::array())}};
            // Most events are a packet's way through the routers, which nobody else needs to hear of.
            int64_t horizon = request.at("horizon");
            while (reply["outputs"].empty() && !hasNews() && OpenScheduler::nextEvent() <= horizon + offset)
                advance(OpenScheduler::nextEvent());
        }
        int64_t next = hasNews() ? now() : OpenScheduler::nextEvent();
        reply["next"] = next == INT64_MAX ? Json() : Json(next - offset);
        return reply;
    }

  private:
    Json describe(const Json& parameters) {
        network = std::make_unique<Network>(parameters);
        // The connections are made before the run begins.
        advance(ns3::Seconds(1000).GetNanoSeconds());
        network->startNoise();
        return {{"protocol", 1}, {"inputs", network->ports}, {"outputs", network->ports},
                {"time_unit", 1e-9}, {"least_delay", network->leastDelay}};
    }

    bool hasNews() const { return !network->outputs.empty() || !network->events.empty(); }

    std::unique_ptr<Network> network;
    // The clock of ns-3 less that of the scenario.
    int64_t offset = 0;
};

int main() {
    ns3::ObjectFactory scheduler;
    scheduler.SetTypeId(OpenScheduler::GetTypeId());
    ns3::Simulator::SetScheduler(scheduler);
    std::ios::sync_with_stdio(false);
    Artifact artifact;
    for (std::string line; std::getline(std::cin, line);) {
        try {
            std::cout << artifact.answer(Json::parse(line)) << std::endl;
        } catch (const std::exception& error) {
            std::cout << Json({{"error", error.what()}}) << std::endl;
            break;
        }
    }
    ns3::Simulator::Destroy();
}
