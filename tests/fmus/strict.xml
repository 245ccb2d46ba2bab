<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="strict" guid="strict" numberOfEventIndicators="1">
  <ModelExchange modelIdentifier="strict"/>
  <CoSimulation modelIdentifier="strict" canHandleVariableCommunicationStepSize="true" canInterpolateInputs="true"
    maxOutputDerivativeOrder="1" canGetAndSetFMUstate="true"/>
  <DefaultExperiment stopTime="1" stepSize="0.1"/>
  <ModelVariables>
    <ScalarVariable name="x" valueReference="0" causality="output" initial="exact"><Real start="0"/></ScalarVariable>
    <ScalarVariable name="der(x)" valueReference="1"><Real derivative="1"/></ScalarVariable>
    <ScalarVariable name="drain" valueReference="2" causality="output"><Real min="0"/></ScalarVariable>
    <ScalarVariable name="twice" valueReference="3"><Real/></ScalarVariable>
    <ScalarVariable name="resets" valueReference="4" causality="output" variability="discrete"><Real/></ScalarVariable>
    <ScalarVariable name="jitter" valueReference="5" causality="output" variability="discrete"><Real/></ScalarVariable>
    <ScalarVariable name="u" valueReference="6" causality="input"><Real start="0" min="0" max="1"/></ScalarVariable>
    <ScalarVariable name="rate" valueReference="7" causality="parameter" variability="tunable"><Real start="0"/></ScalarVariable>
    <ScalarVariable name="level" valueReference="8" causality="parameter" variability="fixed"><Real start="1e9"/></ScalarVariable>
    <ScalarVariable name="longest_step" valueReference="9" causality="parameter" variability="fixed"><Real start="1e9"/></ScalarVariable>
    <ScalarVariable name="limit" valueReference="10" causality="parameter" variability="fixed"><Real start="1e9"/></ScalarVariable>
    <ScalarVariable name="failure" valueReference="11" causality="parameter" variability="fixed"><Real start="3"/></ScalarVariable>
    <ScalarVariable name="tank.x" valueReference="0"><Real/></ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs>
      <Unknown index="1" dependencies=""/>
      <Unknown index="3" dependencies=""/>
      <Unknown index="5" dependencies=""/>
      <Unknown index="6" dependencies=""/>
    </Outputs>
    <Derivatives><Unknown index="2" dependencies="7"/></Derivatives>
    <InitialUnknowns>
      <Unknown index="2"/>
      <Unknown index="3" dependencies=""/>
      <Unknown index="5" dependencies=""/>
      <Unknown index="6" dependencies=""/>
    </InitialUnknowns>
  </ModelStructure>
</fmiModelDescription>
