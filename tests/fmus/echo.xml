<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="3.0" modelName="echo" instantiationToken="echo">
  <CoSimulation modelIdentifier="echo" canHandleVariableCommunicationStepSize="true"/>
  <UnitDefinitions>
    <Unit name="m"><BaseUnit m="1"/><DisplayUnit name="span" factor="4"/></Unit>
    <Unit name="shift"><BaseUnit s="1" factor="28800"/></Unit>
  </UnitDefinitions>
  <TypeDefinitions>
    <EnumerationType name="Mode">
      <Item name="off" value="1"/><Item name="slow" value="2"/><Item name="fast" value="3"/>
    </EnumerationType>
  </TypeDefinitions>
  <DefaultExperiment stopTime="1" stepSize="0.125"/>
  <ModelVariables>
    <Float64 name="u" valueReference="0" causality="input" start="0"/>
    <Float64 name="length" valueReference="1" causality="input" unit="m" start="0"/>
    <Int32 name="number" valueReference="2" causality="input" start="0"/>
    <Boolean name="flag" valueReference="3" causality="input" start="false"/>
    <Enumeration name="mode_in" valueReference="4" causality="input" declaredType="Mode" start="2"/>
    <Float64 name="knob" valueReference="5" causality="parameter" variability="tunable" start="0"/>
    <Float64 name="vector" valueReference="6" causality="input" start="0 0 0"><Dimension start="3"/></Float64>
    <Float64 name="matrix" valueReference="7" causality="input" start="0"><Dimension start="2"/><Dimension start="3"/></Float64>
    <Float64 name="p" valueReference="10" causality="parameter" variability="fixed" start="0"><Alias name="also_p"/></Float64>
    <Float64 name="width" valueReference="11" causality="parameter" variability="fixed" unit="m" start="0"/>
    <Enumeration name="mode" valueReference="12" causality="parameter" variability="fixed" declaredType="Mode" start="1"/>
    <UInt64 name="count" valueReference="13" causality="structuralParameter" variability="fixed" start="2"/>
    <Float64 name="list" valueReference="14" causality="parameter" variability="fixed" start="0 0"><Dimension valueReference="13"/></Float64>
    <UInt64 name="three" valueReference="15" causality="output" variability="constant" start="3"/>
    <Float64 name="time" valueReference="16" causality="independent"/>
    <Float64 name="y" valueReference="100" causality="output"/>
    <Int32 name="number_out" valueReference="102" causality="output"/>
    <Enumeration name="mode_out" valueReference="104" causality="output" declaredType="Mode"/>
    <Float64 name="knob_calculated" valueReference="105" causality="calculatedParameter" variability="tunable"/>
    <Float64 name="vector_out" valueReference="106" causality="output"><Dimension start="3"/></Float64>
    <Float64 name="matrix_out" valueReference="107" causality="output"><Dimension start="2"/><Dimension start="3"/></Float64>
    <Float64 name="p_calculated" valueReference="110" causality="calculatedParameter" variability="fixed"/>
    <Enumeration name="mode_calculated" valueReference="112" causality="calculatedParameter" variability="fixed" declaredType="Mode"/>
    <Float64 name="list_out" valueReference="114" causality="output"><Dimension valueReference="13"/></Float64>
    <Float64 name="clock" valueReference="116" causality="output"/>
  </ModelVariables>
  <ModelStructure>
    <Output valueReference="15" dependencies=""/>
    <Output valueReference="100" dependencies="0"/>
    <Output valueReference="102" dependencies="2"/>
    <Output valueReference="104" dependencies="4"/>
    <Output valueReference="106" dependencies="6"/>
    <Output valueReference="107" dependencies="7"/>
    <Output valueReference="114" dependencies=""/>
    <Output valueReference="116" dependencies=""/>
    <InitialUnknown valueReference="100" dependencies="0"/>
    <InitialUnknown valueReference="102" dependencies="2"/>
    <InitialUnknown valueReference="104" dependencies="4"/>
    <InitialUnknown valueReference="105" dependencies="5"/>
    <InitialUnknown valueReference="106" dependencies="6"/>
    <InitialUnknown valueReference="107" dependencies="7"/>
    <InitialUnknown valueReference="110" dependencies="10"/>
    <InitialUnknown valueReference="112" dependencies="12"/>
    <InitialUnknown valueReference="114" dependencies="14"/>
    <InitialUnknown valueReference="116" dependencies=""/>
  </ModelStructure>
</fmiModelDescription>
