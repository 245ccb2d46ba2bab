<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="3.0" modelName="clocked" instantiationToken="clocked">
  <ModelExchange modelIdentifier="clocked" providesEvaluateDiscreteStates="false"/>
  <CoSimulation modelIdentifier="clocked" providesEvaluateDiscreteStates="false" hasEventMode="true"
    mightReturnEarlyFromDoStep="true" canHandleVariableCommunicationStepSize="true" canGetAndSetFMUState="true"/>
  <TypeDefinitions>
    <ClockType name="Thirds" intervalVariability="constant" intervalDecimal="0.333" shiftDecimal="0.1"
      supportsFraction="true" resolution="30" intervalCounter="10"/>
  </TypeDefinitions>
  <DefaultExperiment stopTime="1"/>
  <ModelVariables>
    <Float64 name="time" valueReference="0" causality="independent"/>
    <Float64 name="x" valueReference="1" causality="output" initial="exact" start="0"><Alias name="position"/></Float64>
    <Float64 name="der(x)" valueReference="2" derivative="1"/>
    <Float64 name="room" valueReference="3"/>
    <Float64 name="alarms" valueReference="4" causality="output" variability="discrete"/>
    <Float64 name="crossings" valueReference="5" causality="output" variability="discrete"/>
    <Boolean name="echo" valueReference="6" causality="output"/>
    <!-- with a clock -->
    <Float64 name="count" valueReference="7" causality="output" variability="discrete" clocks="30"/>
    <Float64 name="sample" valueReference="8" causality="output" variability="discrete" clocks="30"/>
    <Float64 name="u_sample" valueReference="9" causality="output" variability="discrete" clocks="30"/>
    <Float64 name="measured" valueReference="10" causality="input" variability="discrete" clocks="30" start="0">
      <Alias name="sensor.value"/>
    </Float64>
    <Float64 name="gain" valueReference="11" causality="parameter" variability="tunable" clocks="30" start="1"/>
    <Clock name="tick" valueReference="30" causality="input" intervalVariability="constant" intervalDecimal="0.25"/>
    <Clock name="tock" valueReference="31" causality="output" intervalVariability="triggered" clocks="30"/>
    <!-- with a clock -->
    <Float64 name="u" valueReference="12" causality="input" start="0"><Alias name="port.u"/></Float64>
    <Boolean name="go" valueReference="13" causality="input" start="false"/>
    <Float64 name="period" valueReference="14" causality="parameter" variability="tunable" start="0.25"/>
    <Float64 name="shift" valueReference="15" causality="parameter" variability="fixed" start="0"/>
    <Float64 name="every" valueReference="16" causality="parameter" variability="fixed" start="0"/>
    <Float64 name="level" valueReference="17" causality="parameter" variability="fixed" start="1e9"/>
    <Float64 name="longest_step" valueReference="18" causality="parameter" variability="fixed" start="1e9"/>
    <Float64 name="largest_jump" valueReference="19" causality="parameter" variability="fixed" start="1e9"/>
  </ModelVariables>
  <ModelStructure>
    <Output valueReference="1" dependencies="1"/>
    <ContinuousStateDerivative valueReference="2" dependencies="12"/>
    <EventIndicator valueReference="3" dependencies="1"/>
  </ModelStructure>
</fmiModelDescription>
