//! Reading and writing object models.

use hla::{Encoding, Fom};
use proptest::prelude::*;

const XML: &str = r#"<?xml version="1.0" encoding="ISO-8859-1"?>
<objectModel xmlns="http://standards.ieee.org/IEEE1516-2010">
  <objects><objectClass><name>HLAobjectRoot</name>
    <objectClass><name>Craft</name>
      <attribute><name>mass</name><dataType>Kilograms</dataType><order>TimeStamp</order></attribute>
      <objectClass><name>Jet</name>
        <attribute><name>pose</name><dataType>Pose</dataType><order>Receive</order></attribute>
  </objectClass></objectClass></objectClass></objects>
  <time><timeStamp><dataType>HLAinteger64Time</dataType></timeStamp></time>
  <dataTypes><simpleDataTypes>
    <simpleData><name>Kilograms</name><representation>HLAfloat32LE</representation></simpleData>
  </simpleDataTypes></dataTypes>
</objectModel>"#;

const FED: &str = ";; Two classes (and no more\r\n(Fed (Federation Test) (FedVersion v1.3) (Spaces)
  (Objects (Class ObjectRoot (Attribute privilegeToDelete reliable timestamp) (Class RTIprivate)
    (Class Craft (Attribute mass RELIABLE TIMESTAMP) (Class Jet (Attribute pose BEST_EFFORT RECEIVE)))))
  (Interactions (Class InteractionRoot reliable receive (Class Fire reliable timestamp (Parameter at)))))";

#[test]
fn both_formats_give_the_classes_with_what_they_inherit() {
    let written = Fom::parse(FED.as_bytes()).unwrap().to_xml();
    for text in [XML, FED, &written] {
        let fom = Fom::parse(text.as_bytes()).unwrap();
        assert_eq!(fom.classes().collect::<Vec<_>>(), ["Craft", "Craft.Jet"]);
        let attributes: Vec<_> = fom
            .attributes("Craft.Jet")
            .map(|found| (found.name.as_str(), found.is_stamped))
            .collect();
        assert_eq!(attributes, [("pose", false), ("mass", true)]);
    }
    let fom = Fom::parse(XML.as_bytes()).unwrap();
    let encodings: Vec<_> = fom
        .attributes("Craft.Jet")
        .map(|found| found.encoding.map(Encoding::name))
        .collect();
    assert_eq!(encodings, [None, Some("HLAfloat32LE")]);
    assert_eq!(fom.has_integer_time(), Some(true));
}

#[test]
fn a_generated_one_reads_back_with_its_types() {
    let mut fom = Fom::default();
    for encoding in Encoding::all() {
        fom.add("A.<B>", encoding.name(), encoding);
    }
    let read = Fom::parse(fom.to_xml().as_bytes()).unwrap();
    assert!(
        read.attributes("A.<B>")
            .map(|found| found.encoding.unwrap())
            .eq(Encoding::all())
    );
}

#[test]
fn a_broken_one_is_refused_with_its_line() {
    for (text, words) in [
        (
            XML.replace("<name>Jet</name>", ""),
            "line 6: <objectClass> has no name",
        ),
        (
            FED.replace("at)))))", "at))))"),
            "line 2: this `(` is never closed",
        ),
        ("(".repeat(1000), "more than 200 deep"),
        ("time,x".into(), "expected XML"),
    ] {
        let message = Fom::parse(text.as_bytes()).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: prop::test_runner::RngSeed::Fixed(4), ..ProptestConfig::default() })]

    #[test]
    fn a_damaged_one_is_refused_or_can_be_written_again(
        is_xml: bool,
        start in 0..800usize,
        length in 0..30usize,
        patch in "[()<>/; a-z]{0,3}",
    ) {
        let mut bytes = if is_xml { XML } else { FED }.as_bytes().to_vec();
        let start = start % bytes.len();
        bytes.splice(start..(start + length).min(bytes.len()), patch.bytes());
        match Fom::parse(&bytes) {
            Ok(fom) => prop_assert!(Fom::parse(fom.to_xml().as_bytes()).is_ok()),
            Err(error) => prop_assert!(error.to_string().starts_with("line ")),
        }
    }
}
