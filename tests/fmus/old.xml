<?xml version="1.0" encoding="ISO-8859-1"?>
<fmiModelDescription fmiVersion="1.0" modelName="old" modelIdentifier="old" guid="old"
  numberOfContinuousStates="1" numberOfEventIndicators="1">
  <DefaultExperiment stopTime="2.125"/>
  <ModelVariables>
    <ScalarVariable name="x" valueReference="0" causality="output"><Real start="0" fixed="true"/></ScalarVariable>
    <ScalarVariable name="minus_x" valueReference="0" causality="output" alias="negatedAlias"><Real/></ScalarVariable>
    <ScalarVariable name="der(x)" valueReference="1"><Real/></ScalarVariable>
    <ScalarVariable name="rate" valueReference="2" variability="parameter"><Real start="1"/></ScalarVariable>
    <ScalarVariable name="u" valueReference="3" causality="input"><Real start="0"/></ScalarVariable>
    <ScalarVariable name="resets" valueReference="0" causality="output" variability="discrete"><Integer/></ScalarVariable>
    <ScalarVariable name="is_late" valueReference="0" causality="output" variability="discrete"><Boolean/></ScalarVariable>
  </ModelVariables>
  <!-- Implementation -->
</fmiModelDescription>
