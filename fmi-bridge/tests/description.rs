//! Descriptions as exporters really write them.

use fmi_bridge::{Dependencies, Fmu, ModelDescription, Value, Variability};

const XML: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion = "2.0" modelName="Kühler" guid="g" novelty="unknown">
  <ModelExchange modelIdentifier="m"/>
  <Unheard of="this"/>
  <TypeDefinitions>
    <SimpleType name="Length"><Real unit="furlong" min="0"/></SimpleType>
    <SimpleType name="Mode"><Enumeration><Item name="idle" value="3"/><Item name="busy" value="5"/></Enumeration></SimpleType>
  </TypeDefinitions>
  <ModelVariables>
    <ScalarVariable name="x" valueReference="4294967295"><Real declaredType="Length" start=" 1.5 "/></ScalarVariable>
    <ScalarVariable name="der(x)" valueReference="-2"><Real derivative="1"/></ScalarVariable>
    <ScalarVariable name="der(der(x))" valueReference="2147483648"><Real/></ScalarVariable>
    <ScalarVariable name="mode" valueReference="0" causality="output" variability="continuous"><Enumeration declaredType="Mode"/></ScalarVariable>
    <ScalarVariable name="p" valueReference="1" causality="parameter"><Real start="many" max="?"/></ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs><Unknown index="4" dependencies="1 2" dependenciesKind="constant"/></Outputs>
    <Derivatives><Unknown index="2" dependencies=""/><Unknown index="3"/><Unknown index="77" dependencies="88"/></Derivatives>
  </ModelStructure>
</fmiModelDescription>"#;

fn read(bytes: &[u8]) -> fmi_bridge::Result<ModelDescription> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("modelDescription.xml"), bytes).unwrap();
    Fmu::open(folder.path()).map(|fmu| fmu.description().clone())
}

#[test]
fn large_value_references_may_be_written_as_negative_numbers() {
    let variables = read(XML.as_bytes()).unwrap().variables;
    assert_eq!(variables[0].value_reference, u32::MAX);
    assert_eq!(variables[1].value_reference, u32::MAX - 1);
    assert_eq!(variables[2].value_reference, 1 << 31);
}

#[test]
fn a_variable_has_the_attributes_of_its_declared_type() {
    let model = read(XML.as_bytes()).unwrap();
    let x = &model.variables[0];
    assert_eq!(x.start, Some(Value::Real(1.5)));
    assert_eq!(x.unit.as_deref(), Some("furlong"));
    assert_eq!(x.min, Some(0.0));
    assert!(x.takes_start_value());

    let mode = &model.variables[3];
    assert_eq!(mode.variability, Variability::Discrete);
    assert_eq!(mode.parse("busy"), Ok(5.into()));
    assert_eq!(mode.parse("3"), Ok(3.into()));
    assert!(mode.parse("4").unwrap_err().contains("idle (3), busy (5)"));
}

#[test]
fn a_state_counts_even_if_its_variables_are_hidden() {
    let states = read(XML.as_bytes()).unwrap().states;
    let variables: Vec<_> = states.iter().map(|state| state.variable).collect();
    let derivatives: Vec<_> = states.iter().map(|state| state.derivative).collect();
    assert_eq!(variables, [Some(0), None, None]);
    assert_eq!(derivatives, [Some(1), Some(2), None]);
}

#[test]
fn what_is_missing_has_a_default_and_what_is_invalid_gets_a_warning() {
    let model = read(XML.as_bytes()).unwrap();
    assert_eq!(model.variables.len(), 5);
    assert_eq!(model.event_indicator_count, 0);
    assert_eq!(model.default_experiment.stop_time, None);
    assert_eq!(model.warnings.len(), 3, "{:?}", model.warnings);
    assert!(model.warnings[0].contains("line 14"));
    assert!(model.warnings[0].contains("`many`"));
}

#[test]
fn an_error_gives_the_file_and_the_line_that_its_message_names() {
    let folder = tempfile::tempdir().unwrap();
    let error = Fmu::open(folder.path()).unwrap_err();
    assert_eq!(error.file(), Some(folder.path()));
    assert_eq!(error.line(), None);

    let invalid = XML.replace(r#"valueReference="0""#, r#"valueReference="none""#);
    let malformed = XML.replace("<Unheard of", "<Unheard <of");
    for (text, line) in [(invalid, 13), (malformed, 4)] {
        std::fs::write(folder.path().join("modelDescription.xml"), text).unwrap();
        let error = Fmu::open(folder.path()).unwrap_err();
        assert_eq!(error.file(), Some(folder.path()));
        assert_eq!(error.line(), Some(line));
        let start = format!(
            "{}: modelDescription.xml: line {line}: ",
            folder.path().display()
        );
        assert!(error.to_string().starts_with(&start), "{error}");
    }
}

#[test]
fn an_absent_dependency_list_is_not_an_empty_one() {
    let model = read(XML.as_bytes()).unwrap();
    let lists: Vec<_> = model.variables[1..4]
        .iter()
        .map(|variable| variable.dependencies.clone())
        .collect();
    assert_eq!(
        lists,
        [
            Dependencies::Only(vec![]),
            Dependencies::All,
            Dependencies::Only(vec![0, 1])
        ]
    );
}

#[test]
fn any_encoding_is_read() {
    let latin = |text: &str| text.chars().map(|letter| letter as u8).collect::<Vec<_>>();
    let marked = format!("\u{feff}{XML}");
    let encoded = [
        latin(&XML.replace("UTF-8", "ISO-8859-1")),
        latin(XML),
        format!("\n {XML}").into_bytes(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        marked.into_bytes(),
    ];
    for bytes in encoded {
        assert_eq!(read(&bytes).unwrap().model_name, "Kühler");
    }
}

#[test]
fn deep_nesting_is_refused_before_it_can_overflow_the_stack() {
    for element in ["<a>", "<a b='/>'>"] {
        let deep = XML.replace(
            "<Unheard",
            &format!("{}<Unheard", element.repeat(1_000_000)),
        );
        let message = read(deep.as_bytes()).unwrap_err().to_string();
        assert!(message.contains("line 4: elements are nested more than 200 deep"));
    }
}
