// Builds the nodes, cables and channels in ns-3, and carries values over them.
#pragma once

#include <ns3/core-module.h>
#include <ns3/flow-id-tag.h>
#include <ns3/internet-stack-helper.h>
#include <ns3/ipv4-address-helper.h>
#include <ns3/ipv4-global-routing-helper.h>
#include <ns3/network-module.h>
#include <ns3/point-to-point-helper.h>
#include <ns3/point-to-point-net-device.h>

#include <cstring>
#include <deque>
#include <map>

#include "parameters.h"

class Network {
  public:
    // The channels, each of which is an input and an output.
    Json ports = Json::array();
    // The least latency along any channel, in nanoseconds.
    int64_t leastDelay = INT64_MAX;
    // What has arrived and what was lost, since these were last emptied.
    Json outputs = Json::array(), events = Json::array();

    explicit Network(const Json& parameters) {
        Keys keys(parameters, "the network");
        std::string protocol = keys.get<std::string>("protocol", "tcp");
        if (protocol != "tcp" && protocol != "udp") throw keys.wrong("protocol", "\"tcp\" or \"udp\"");
        isTcp = protocol == "tcp";
        if (!keys.get("checksum", true)) throw keys.wrong("checksum", "true, since ns-3 drops every damaged packet");
        ns3::RngSeedManager::SetRun(keys.number("seed", 1, 0, 9e15));
        bitErrorRate = keys.number("bit_error_rate", 0, 0, 0.999);
        ns3::Config::SetDefault("ns3::TcpSocketBase::MinRto", ns3::TimeValue(ns3::Seconds(keys.number("timeout", 0.2, 1e-6, 60))));
        ns3::Config::SetDefault("ns3::TcpSocket::TcpNoDelay", ns3::BooleanValue(true));
        // A connection that gave up would lose its messages in silence.
        ns3::Config::SetDefault("ns3::TcpSocket::DataRetries", ns3::UintegerValue(UINT32_MAX));
        Wire defaults = wire(keys, {1e7, 1e-3, 100});
        addresses.SetBase("10.0.0.0", "255.255.255.252");
        for (const Json& cable : keys.items("cables")) addCables(cable, defaults);
        ns3::Ipv4GlobalRoutingHelper::PopulateRoutingTables();
        for (const Json& channel : keys.items("channels")) addChannels(channel);
        keys.finish();
    }

    // The cables are clean until the connections stand.
    void startNoise() {
        for (auto& errors : errorModels) errors->Enable();
        for (const Channel& channel : channels)
            if (!channel.isConnected) throw std::runtime_error("TCP could not connect `" + channel.name + "`");
    }

    void sendAfter(ns3::Time delay, const std::string& port, const Json& value) {
        uint32_t index = indices.at(port);
        Channel& channel = channels[index];
        double real = channel.type != "real" ? 0 : value.is_string() ? std::stod(value.get<std::string>()) : value.get<double>();
        int64_t whole = channel.type == "integer" ? value.get<int64_t>() : 0;
        uint8_t bytes[8] = {value == true};
        if (channel.type == "real") std::memcpy(bytes, &real, 8);
        if (channel.type == "integer") std::memcpy(bytes, &whole, 8);
        auto packet = ns3::Create<ns3::Packet>(bytes, channel.size());
        packet->AddByteTag(ns3::FlowIdTag(index));
        ns3::Simulator::ScheduleWithContext(channel.sender->GetNode()->GetId(), delay, &Network::send, this, index, packet);
    }

  private:
    struct Wire {
        double bandwidth, latency, queue;
    };

    struct Host {
        ns3::Ptr<ns3::Node> node;
        ns3::Ipv4Address address;
        // The neighbours, each with the latency in nanoseconds.
        std::vector<std::pair<std::string, int64_t>> cables;
    };

    struct Channel {
        std::string name, type;
        ns3::Ptr<ns3::Socket> sender;
        bool isConnected;
        // TCP may split a message, so bytes wait here until it is whole.
        std::vector<uint8_t> received;

        uint32_t size() const { return type == "boolean" ? 1 : 8; }
    };

    static Wire wire(Keys& keys, Wire defaults) {
        return {keys.number("bandwidth", defaults.bandwidth, 1, 1e15), keys.number("latency", defaults.latency, 1e-9, 10),
                keys.number("queue", defaults.queue, 1, 1e6)};
    }

    Host& addHost(const std::string& name) {
        Host& host = hosts[name];
        if (!host.node) {
            host.node = ns3::CreateObject<ns3::Node>();
            ns3::InternetStackHelper stack;
            stack.SetIpv6StackInstall(false);
            stack.Install(host.node);
        }
        return host;
    }

    void addCables(const Json& table, Wire defaults) {
        Keys keys(table, "a cable");
        Names from = keys.names("from"), to = keys.names("to");
        Wire own = wire(keys, defaults);
        bool isNoisy = keys.get("noisy", true) && bitErrorRate > 0;
        keys.finish();
        int64_t latency = std::llround(own.latency * 1e9);
        ns3::PointToPointHelper helper;
        helper.SetDeviceAttribute("DataRate", ns3::DataRateValue(ns3::DataRate(uint64_t(own.bandwidth))));
        helper.SetChannelAttribute("Delay", ns3::TimeValue(ns3::NanoSeconds(latency)));
        helper.SetQueue("ns3::DropTailQueue", "MaxSize", ns3::QueueSizeValue(ns3::QueueSize(ns3::PACKETS, uint32_t(own.queue))));
        helper.DisableFlowControl();
        for (size_t index = 0, count = std::max(from.size(), to.size()); index < count; ++index) {
            std::string ends[] = {paired(from, index, count), paired(to, index, count)};
            if (ends[0] == ends[1]) throw std::runtime_error("a cable joins `" + ends[0] + "` to itself");
            auto first = addHost(ends[0]).node;
            auto devices = helper.Install(first, addHost(ends[1]).node);
            auto interfaces = addresses.Assign(devices);
            addresses.NewNetwork();
            for (int side : {0, 1}) {
                Host& host = hosts[ends[side]];
                if (host.cables.empty()) host.address = interfaces.GetAddress(side);
                host.cables.emplace_back(ends[1 - side], latency);
                watch(devices.Get(side), isNoisy);
            }
        }
    }

    void watch(ns3::Ptr<ns3::NetDevice> device, bool isNoisy) {
        device->TraceConnect("PhyRxDrop", "lost", ns3::MakeCallback(&Network::lose, this));
        device->TraceConnect("MacTxDrop", "dropped by a full queue", ns3::MakeCallback(&Network::lose, this));
        if (!isNoisy) return;
        auto errors = ns3::CreateObject<ns3::RateErrorModel>();
        errors->SetUnit(ns3::RateErrorModel::ERROR_UNIT_BIT);
        errors->SetRate(bitErrorRate);
        errors->AssignStreams(errorModels.size());
        errors->Disable();
        device->SetAttribute("ReceiveErrorModel", ns3::PointerValue(errors));
        errorModels.push_back(errors);
    }

    // The least sum of latencies between two hosts, which no route can beat.
    int64_t distance(const std::string& from, const std::string& to) const {
        for (const std::string& name : {from, to})
            if (!hosts.count(name)) throw std::runtime_error("no cable ends at `" + name + "`");
        std::set<std::pair<int64_t, std::string>> front = {{0, from}};
        for (std::set<std::string> seen; !front.empty() && from != to;) {
            auto [length, name] = front.extract(front.begin()).value();
            if (name == to) return length;
            if (seen.insert(name).second)
                for (const auto& [neighbour, latency] : hosts.at(name).cables) front.emplace(length + latency, neighbour);
        }
        throw std::runtime_error("no cables lead from `" + from + "` to `" + to + "`");
    }

    void addChannels(const Json& table) {
        Keys keys(table, "a channel");
        Names names = keys.names("name"), from = keys.names("from"), to = keys.names("to");
        std::string type = keys.get<std::string>("type", "real");
        if (type != "real" && type != "integer" && type != "boolean") throw keys.wrong("type", "real, integer or boolean");
        Json unit = keys.get<Json>("unit", nullptr);
        keys.finish();
        for (size_t place = 0; place < names.size(); ++place) {
            const std::string &source = paired(from, place, names.size()), &target = paired(to, place, names.size());
            leastDelay = std::min(leastDelay, distance(source, target));
            if (!indices.emplace(names[place], channels.size()).second)
                throw std::runtime_error("there are two channels called `" + names[place] + "`");
            if (channels.size() >= 10000) throw std::runtime_error("there are more than 10000 channels");
            ports.push_back({{"name", names[place]}, {"type", type}, {"unit", unit}});
            channels.push_back({names[place], type, nullptr, !isTcp, {}});
            connect(channels.size() - 1, hosts[source], hosts[target]);
        }
    }

    void connect(uint32_t index, const Host& source, const Host& target) {
        auto factory = ns3::TypeId::LookupByName(isTcp ? "ns3::TcpSocketFactory" : "ns3::UdpSocketFactory");
        uint16_t port = 1024 + index;
        auto receiver = ns3::Socket::CreateSocket(target.node, factory);
        receiver->Bind(ns3::InetSocketAddress(ns3::Ipv4Address::GetAny(), port));
        if (isTcp) {
            receiver->Listen();
            receiver->SetAcceptCallback(ns3::MakeNullCallback<bool, ns3::Ptr<ns3::Socket>, const ns3::Address&>(),
                                        ns3::MakeBoundCallback(&Network::accept, this, index));
        } else {
            receiver->SetRecvCallback(ns3::MakeBoundCallback(&Network::receive, this, index));
        }
        auto sender = channels[index].sender = ns3::Socket::CreateSocket(source.node, factory);
        sender->Bind();
        // One after another, so that the handshakes fill no queue.
        ns3::Simulator::Schedule(ns3::MilliSeconds(10 * index), &Network::dial, sender, ns3::InetSocketAddress(target.address, port));
    }

    static void dial(ns3::Ptr<ns3::Socket> socket, ns3::InetSocketAddress address) { socket->Connect(address); }

    static void accept(Network* network, uint32_t index, ns3::Ptr<ns3::Socket> socket, const ns3::Address&) {
        network->channels[index].isConnected = true;
        socket->SetRecvCallback(ns3::MakeBoundCallback(&Network::receive, network, index));
    }

    void send(uint32_t index, ns3::Ptr<ns3::Packet> packet) {
        if (channels[index].sender->Send(packet) < 0) events.push_back(channels[index].name + " dropped by a full queue");
    }

    static void receive(Network* network, uint32_t index, ns3::Ptr<ns3::Socket> socket) {
        Channel& channel = network->channels[index];
        auto& bytes = channel.received;
        for (ns3::Ptr<ns3::Packet> packet; (packet = socket->Recv()) && packet->GetSize() > 0;) {
            bytes.resize(bytes.size() + packet->GetSize());
            packet->CopyData(&*(bytes.end() - packet->GetSize()), packet->GetSize());
        }
        for (; bytes.size() >= channel.size(); bytes.erase(bytes.begin(), bytes.begin() + channel.size()))
            network->outputs.push_back({{"port", channel.name}, {"value", decode(channel.type, bytes.data())}});
    }

    static Json decode(const std::string& type, const uint8_t* bytes) {
        if (type == "boolean") return bytes[0] != 0;
        double real;
        int64_t whole;
        std::memcpy(&real, bytes, 8);
        std::memcpy(&whole, bytes, 8);
        return type == "integer" ? Json(whole) : std::isfinite(real) ? Json(real) : Json(std::to_string(real));
    }

    void lose(std::string fate, ns3::Ptr<const ns3::Packet> packet) {
        ns3::FlowIdTag tag;
        if (packet->FindFirstMatchingByteTag(tag)) events.push_back(channels[tag.GetFlowId()].name + " " + fate);
    }

    bool isTcp;
    double bitErrorRate;
    ns3::Ipv4AddressHelper addresses;
    std::map<std::string, Host> hosts;
    std::deque<Channel> channels;
    std::map<std::string, uint32_t> indices;
    std::vector<ns3::Ptr<ns3::RateErrorModel>> errorModels;
};
