<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="homebound" guid="homebound" numberOfEventIndicators="0">
  <ModelExchange modelIdentifier="homebound"/>
  <CoSimulation modelIdentifier="homebound" canGetAndSetFMUstate="true" canHandleVariableCommunicationStepSize="true"/>
  <DefaultExperiment stopTime="2" stepSize="0.125"/>
  <ModelVariables>
    <ScalarVariable name="x" valueReference="0" causality="output" initial="exact"><Real start="1"/></ScalarVariable>
    <ScalarVariable name="der(x)" valueReference="1"><Real derivative="1"/></ScalarVariable>
    <ScalarVariable name="u" valueReference="2" causality="input"><Real start="0"/></ScalarVariable>
    <ScalarVariable name="fails_at" valueReference="3" causality="parameter" variability="fixed"><Real start="1e9"/></ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs><Unknown index="1" dependencies=""/></Outputs>
    <Derivatives><Unknown index="2" dependencies="3"/></Derivatives>
    <InitialUnknowns><Unknown index="2" dependencies="3"/></InitialUnknowns>
  </ModelStructure>
</fmiModelDescription>
