<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="unruly" guid="unruly">
  <CoSimulation modelIdentifier="unruly" canGetAndSetFMUstate="true" canHandleVariableCommunicationStepSize="true"
    canBeInstantiatedOnlyOncePerProcess="true"/>
  <DefaultExperiment stopTime="5" stepSize="1"/>
  <ModelVariables>
    <ScalarVariable name="x" valueReference="2147483649" causality="output"><Real/></ScalarVariable>
    <ScalarVariable name="gain" valueReference="2" causality="parameter" variability="fixed"><Real start="1"/></ScalarVariable>
  </ModelVariables>
</fmiModelDescription>
