<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="3.0" modelName="modern" instantiationToken="modern">
  <ModelExchange modelIdentifier="modern"/>
  <CoSimulation modelIdentifier="modern" hasEventMode="true" mightReturnEarlyFromDoStep="true" canHandleVariableCommunicationStepSize="true"/>
  <DefaultExperiment stopTime="2" stepSize="0.5"/>
  <ModelVariables>
    <Float64 name="time" valueReference="0" causality="independent"/>
    <UInt64 name="n" valueReference="1" causality="structuralParameter" start="2" min="1" max="8"/>
    <Float64 name="rate" valueReference="2" causality="parameter" start="1"><Dimension valueReference="1"/></Float64>
    <Float64 name="u" valueReference="3" causality="input" start="0"><Dimension valueReference="1"/></Float64>
    <Float64 name="x" valueReference="4" causality="output" initial="exact" start="0"><Dimension valueReference="1"/></Float64>
    <Float64 name="der(x)" valueReference="5" derivative="4"><Dimension valueReference="1"/></Float64>
    <Float64 name="room" valueReference="6"><Alias name="margin"/></Float64>
    <Clock name="tick" valueReference="7" causality="input" intervalVariability="constant" intervalDecimal="0.7" shiftDecimal="0.2"/>
    <Float64 name="sample" valueReference="8" causality="output" variability="discrete" clocks="7"/>
    <Clock name="overflow" valueReference="9" causality="output" intervalVariability="triggered"/>
    <Float32 name="float32_in" valueReference="100" causality="input" variability="discrete" start="0"/>
    <Float32 name="float32_out" valueReference="200" variability="discrete"/>
    <Int8 name="int8_in" valueReference="101" causality="input" variability="discrete" start="0"/>
    <Int8 name="int8_out" valueReference="201" variability="discrete"/>
    <UInt8 name="uint8_in" valueReference="102" causality="input" variability="discrete" start="0"/>
    <UInt8 name="uint8_out" valueReference="202" variability="discrete"/>
    <Int16 name="int16_in" valueReference="103" causality="input" variability="discrete" start="0"/>
    <Int16 name="int16_out" valueReference="203" variability="discrete"/>
    <UInt16 name="uint16_in" valueReference="104" causality="input" variability="discrete" start="0"/>
    <UInt16 name="uint16_out" valueReference="204" variability="discrete"/>
    <Int32 name="int32_in" valueReference="105" causality="input" variability="discrete" start="0"/>
    <Int32 name="int32_out" valueReference="205" variability="discrete"/>
    <UInt32 name="uint32_in" valueReference="106" causality="input" variability="discrete" start="0"/>
    <UInt32 name="uint32_out" valueReference="206" variability="discrete"/>
    <Int64 name="int64_in" valueReference="107" causality="input" variability="discrete" start="0"/>
    <Int64 name="int64_out" valueReference="207" variability="discrete"/>
    <UInt64 name="uint64_in" valueReference="108" causality="input" variability="discrete" start="0"/>
    <UInt64 name="uint64_out" valueReference="208" variability="discrete"/>
    <Boolean name="boolean_in" valueReference="109" causality="input" variability="discrete" start="false"/>
    <Boolean name="boolean_out" valueReference="209" variability="discrete"/>
    <String name="string_in" valueReference="110" causality="input" variability="discrete"><Start value=""/></String>
    <String name="string_out" valueReference="210" variability="discrete"/>
    <Binary name="binary_in" valueReference="111" causality="input" variability="discrete"><Start value=""/></Binary>
    <Binary name="binary_out" valueReference="211" variability="discrete"/>
  </ModelVariables>
  <ModelStructure>
    <Output valueReference="4" dependencies="4"/>
    <Output valueReference="8"/>
    <Output valueReference="9"/>
    <ContinuousStateDerivative valueReference="5" dependencies="3"/>
    <EventIndicator valueReference="6" dependencies="4"/>
  </ModelStructure>
</fmiModelDescription>
