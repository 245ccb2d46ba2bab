// A C interface to the IEEE 1516-2010 C++ API, for shim/binding.rs. It turns names into handles and
// exceptions into messages.

// CERTI's libraries do not have the standard's factory of times, but classes of their own.
#if __has_include(<RTI/RTI1516fedTime.h>)
#define IS_CERTI
#include <RTI/RTI1516fedTime.h>
#else
#include <RTI/LogicalTime.h>
#include <RTI/LogicalTimeFactory.h>
#include <RTI/LogicalTimeInterval.h>
#endif
#include <RTI/NullFederateAmbassador.h>
#include <RTI/RTIambassador.h>
#include <RTI/RTIambassadorFactory.h>

#include <codecvt>
#include <cstdint>
#include <locale>
#include <map>
#include <stdexcept>
#include <typeinfo>

using namespace rti1516e;

// Service, Notice and Bytes must match shim/binding.rs.
enum Service { CONNECT, CREATE, JOIN, ENABLE_REGULATION, DISABLE_REGULATION, ENABLE_CONSTRAINT, PUBLISH, SUBSCRIBE, RESERVE,
               REGISTER, UPDATE, REGISTER_POINT, ACHIEVE_POINT, NEXT_MESSAGE, ADVANCE_TIME, EVOKE, RESIGN, ABANDON };
enum Notice { FAILED, DISCOVERED, REFLECTED, REMOVED, GRANTED, ANNOUNCED, SYNCHRONIZED, REGULATING, CONSTRAINED, RESERVED, TAKEN, LOST };
struct Bytes {
    const char* data;
    size_t size;
};

using Listener = void (*)(void* context, int notice, const Bytes* parts, size_t count);
using Parts = std::vector<std::string>;

namespace {

std::wstring wide(const std::string& text) { return std::wstring_convert<std::codecvt_utf8<wchar_t>>("?", L"?").from_bytes(text); }
std::string narrow(const std::wstring& text) { return std::wstring_convert<std::codecvt_utf8<wchar_t>>("?", L"?").to_bytes(text); }
VariableLengthData packed(const std::string& bytes) { return VariableLengthData(bytes.data(), bytes.size()); }
std::string unpacked(const VariableLengthData& data) {
    return data.size() ? std::string(static_cast<const char*>(data.data()), data.size()) : std::string();
}

#ifdef IS_CERTI
struct Times {
    explicit Times(const std::string& kind) {
        if (kind != "HLAfloat64Time") throw std::runtime_error("CERTI has only float time; set `time_type = \"float\"` in [hla]");
    }
    LogicalTime* time() { return new RTI1516fedTime(0.0); }
    LogicalTimeInterval* interval() { return new RTI1516fedTimeInterval(0.0); }
};
#else
struct Times {
    explicit Times(const std::string& kind) : factory(LogicalTimeFactoryFactory::makeLogicalTimeFactory(wide(kind)).release()) {
        if (!factory) throw std::runtime_error("the RTI does not have " + kind);
    }
    LogicalTime* time() { return factory->makeInitial().release(); }
    LogicalTimeInterval* interval() { return factory->makeZero().release(); }

    std::unique_ptr<LogicalTimeFactory> factory;
};
#endif

class Federate : public NullFederateAmbassador {
  public:
    ~Federate() throw() { rti.reset(); }

    Listener listener;
    void* context;

    void tell(Notice notice, const Parts& parts) {
        std::vector<Bytes> bytes;
        for (const std::string& part : parts) bytes.push_back({part.data(), part.size()});
        listener(context, notice, bytes.data(), bytes.size());
    }

    // `part` holds the arguments, in the order in which shim/mod.rs passes them. Times are in their standard encoding.
    void serve(Service service, const Parts& part) {
        switch (service) {
        case CONNECT:
            rti.reset(RTIambassadorFactory().createRTIambassador().release());
            return rti->connect(*this, HLA_EVOKED, wide(part[0]));
        case CREATE:
            federation = wide(part[0]);
            times.reset(new Times(part[2]));
            try {
                rti->createFederationExecution(federation, wide(part[1]), wide(part[2]));
            } catch (const FederationExecutionAlreadyExists&) {
                // The federation has another federate's FOM, so ours is added as a module on joining.
                modules = {wide(part[1])};
            }
            return;
        case JOIN:
            rti->joinFederationExecution(wide(part[0]), L"mecsyco", federation, modules);
            // Without this, a constrained federate gets unstamped updates only while it asks for time.
            return rti->enableAsynchronousDelivery();
        case ENABLE_REGULATION: {
            std::unique_ptr<LogicalTimeInterval> lookahead(times->interval());
            lookahead->decode(packed(part[0]));
            return rti->enableTimeRegulation(*lookahead);
        }
        case DISABLE_REGULATION: return rti->disableTimeRegulation();
        case ENABLE_CONSTRAINT: return rti->enableTimeConstrained();
        case PUBLISH: return rti->publishObjectClassAttributes(classOf(part[0]), attributesOf(part));
        case SUBSCRIBE: return rti->subscribeObjectClassAttributes(classOf(part[0]), attributesOf(part));
        case RESERVE: return rti->reserveObjectInstanceName(wide(part[0]));
        case REGISTER:
            own[part[1]] = {rti->registerObjectInstance(classOf(part[0]), wide(part[1])), part[0]};
            return;
        case UPDATE: {
            const auto& object = own.at(part[0]);
            AttributeHandleValueMap values = {{classes[object.className].attributes.at(part[1]), packed(part[2])}};
            if (part[4].empty()) return rti->updateAttributeValues(object.handle, values, packed(part[3]));
            rti->updateAttributeValues(object.handle, values, packed(part[3]), *time(part[4]));
            return;
        }
        case REGISTER_POINT: return rti->registerFederationSynchronizationPoint(wide(part[0]), packed("-"));
        case ACHIEVE_POINT: return rti->synchronizationPointAchieved(wide(part[0]));
        case NEXT_MESSAGE: return rti->nextMessageRequest(*time(part[0]));
        case ADVANCE_TIME: return rti->timeAdvanceRequest(*time(part[0]));
        case EVOKE: rti->evokeCallback(std::stoi(part[0]) / 1e3); return;
        case RESIGN:
        case ABANDON:
            rti->resignFederationExecution(service == RESIGN ? UNCONDITIONALLY_DIVEST_ATTRIBUTES : CANCEL_THEN_DELETE_THEN_DIVEST);
            try {
                rti->destroyFederationExecution(federation);
            } catch (const rti1516e::Exception&) {
                // Others are still there, or the last of them was quicker.
            }
            return rti->disconnect();
        }
    }

    void connectionLost(const std::wstring& cause) throw() override { tell(LOST, {narrow(cause)}); }
    void announceSynchronizationPoint(const std::wstring& label, const VariableLengthData&) throw() override { tell(ANNOUNCED, {narrow(label)}); }
    void federationSynchronized(const std::wstring& label, const FederateHandleSet&) throw() override { tell(SYNCHRONIZED, {narrow(label)}); }
    void objectInstanceNameReservationSucceeded(const std::wstring&) throw() override { tell(RESERVED, {}); }
    void objectInstanceNameReservationFailed(const std::wstring&) throw() override { tell(TAKEN, {}); }
    void timeRegulationEnabled(const LogicalTime& time) throw() override { tell(REGULATING, {unpacked(time.encode())}); }
    void timeConstrainedEnabled(const LogicalTime&) throw() override { tell(CONSTRAINED, {}); }
    void timeAdvanceGrant(const LogicalTime& time) throw() override { tell(GRANTED, {unpacked(time.encode())}); }

    // RTIs differ in which of the overloads they call.
    void discoverObjectInstance(ObjectInstanceHandle object, ObjectClassHandle handle, const std::wstring& name) throw() override {
        for (const auto& entry : classes) {
            if (entry.second.handle != handle) continue;
            known[object] = {narrow(name), entry.first};
            tell(DISCOVERED, {entry.first, narrow(name)});
        }
    }
    void discoverObjectInstance(ObjectInstanceHandle object, ObjectClassHandle handle, const std::wstring& name, FederateHandle) throw() override {
        discoverObjectInstance(object, handle, name);
    }

    void reflectAttributeValues(ObjectInstanceHandle object, const AttributeHandleValueMap& values, const VariableLengthData& tag,
                                OrderType, TransportationType, SupplementalReflectInfo) throw() override {
        reflect(object, values, tag, "");
    }
    void reflectAttributeValues(ObjectInstanceHandle object, const AttributeHandleValueMap& values, const VariableLengthData& tag,
                                OrderType, TransportationType, const LogicalTime& time, OrderType, SupplementalReflectInfo) throw() override {
        reflect(object, values, tag, unpacked(time.encode()));
    }
    void reflectAttributeValues(ObjectInstanceHandle object, const AttributeHandleValueMap& values, const VariableLengthData& tag,
                                OrderType, TransportationType, const LogicalTime& time, OrderType, MessageRetractionHandle,
                                SupplementalReflectInfo) throw() override {
        reflect(object, values, tag, unpacked(time.encode()));
    }

    void removeObjectInstance(ObjectInstanceHandle object, const VariableLengthData&, OrderType, SupplementalRemoveInfo) throw() override {
        remove(object);
    }
    void removeObjectInstance(ObjectInstanceHandle object, const VariableLengthData&, OrderType, const LogicalTime&, OrderType,
                              SupplementalRemoveInfo) throw() override {
        remove(object);
    }
    void removeObjectInstance(ObjectInstanceHandle object, const VariableLengthData&, OrderType, const LogicalTime&, OrderType,
                              MessageRetractionHandle, SupplementalRemoveInfo) throw() override {
        remove(object);
    }

  private:
    struct Class {
        ObjectClassHandle handle;
        std::map<std::string, AttributeHandle> attributes;
    };

    // An object that this federate has registered.
    struct OwnObject {
        ObjectInstanceHandle handle;
        std::string className;
    };

    // An object of another federate.
    struct KnownObject {
        std::string name;
        std::string className;
    };

    std::unique_ptr<LogicalTime> time(const std::string& bytes) {
        std::unique_ptr<LogicalTime> time(times->time());
        time->decode(packed(bytes));
        return time;
    }

    ObjectClassHandle classOf(const std::string& name) {
        for (const std::string& spelling : {"HLAobjectRoot." + name, name}) {
            try {
                ObjectClassHandle handle = rti->getObjectClassHandle(wide(spelling));
                return classes[name].handle = handle;
            } catch (const NameNotFound&) {
                // RTIs differ in which of the two they take.
            }
        }
        throw std::runtime_error("the FOM of the federation has no class `" + name + "`");
    }

    // The first part is the class, and the others are its attributes.
    AttributeHandleSet attributesOf(const Parts& part) {
        AttributeHandleSet handles;
        for (size_t index = 1; index < part.size(); ++index) {
            try {
                handles.insert(classes[part[0]].attributes[part[index]] = rti->getAttributeHandle(classOf(part[0]), wide(part[index])));
            } catch (const NameNotFound&) {
                throw std::runtime_error("the class `" + part[0] + "` of the federation has no attribute `" + part[index] + "`");
            }
        }
        return handles;
    }

    void reflect(ObjectInstanceHandle object, const AttributeHandleValueMap& values, const VariableLengthData& tag, const std::string& time) {
        auto found = known.find(object);
        if (found == known.end()) return;
        for (const auto& attribute : classes[found->second.className].attributes) {
            auto value = values.find(attribute.second);
            if (value != values.end()) tell(REFLECTED, {found->second.name, attribute.first, unpacked(value->second), unpacked(tag), time});
        }
    }

    void remove(ObjectInstanceHandle object) {
        if (known.count(object)) tell(REMOVED, {known[object].name});
    }

    std::unique_ptr<RTIambassador> rti;
    std::unique_ptr<Times> times;
    std::wstring federation;
    std::vector<std::wstring> modules;
    std::map<std::string, Class> classes;
    std::map<std::string, OwnObject> own;
    std::map<ObjectInstanceHandle, KnownObject> known;
};

}  // namespace

extern "C" {

void* mecsyco_new() { return new Federate; }

void mecsyco_delete(void* federate) { delete static_cast<Federate*>(federate); }

// Callbacks, and a failure with the type of its exception and its message, go to `listener` during the call.
void mecsyco_serve(void* pointer, int service, const Bytes* bytes, size_t count, Listener listener, void* context) {
    Federate& federate = *static_cast<Federate*>(pointer);
    federate.listener = listener;
    federate.context = context;
    try {
        Parts parts;
        for (size_t index = 0; index < count; ++index) parts.emplace_back(bytes[index].data, bytes[index].size);
        federate.serve(Service(service), parts);
    } catch (const rti1516e::Exception& error) {
        federate.tell(FAILED, {typeid(error).name(), narrow(error.what())});
    } catch (const std::exception& error) {
        federate.tell(FAILED, {"", error.what()});
    } catch (...) {
        federate.tell(FAILED, {"", "the RTI threw an exception that is not the standard's"});
    }
    // The context is gone after this call, and the RTI may still call back while the federate is deleted.
    federate.listener = [](void*, int, const Bytes*, size_t) {};
}
}
