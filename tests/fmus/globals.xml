<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="globals" guid="globals">
  <CoSimulation modelIdentifier="globals" canHandleVariableCommunicationStepSize="true"/>
  <ModelVariables>
    <ScalarVariable name="count" valueReference="0" causality="output"><Real/></ScalarVariable>
    <ScalarVariable name="copy" valueReference="1" causality="output"><Real/></ScalarVariable>
  </ModelVariables>
</fmiModelDescription>
